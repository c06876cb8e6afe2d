#include "model/checker/read_mapping.hpp"

#include <algorithm>
#include <set>
#include <span>
#include <string_view>
#include <utility>

namespace netrefine {
namespace {

// Finds every way to make the value that a reader saw from one write and some appends.
class Splitter {
 public:
  // Any of candidates()[first...end) would make the bytes from `from` to `to`.
  struct Piece {
    std::size_t from;
    std::size_t to;
    std::size_t first;
    std::size_t end;
  };

  Splitter(const Accesses& accesses, const Values& values) : accesses_(accesses), values_(values) {
    for (AccessIndex index = 0; index < accesses.size(); ++index) {
      const Access& access = accesses[index];
      if (access.change == Change::append) append_sizes_.insert(values.bytes(access.value).size());
    }
    for (AccessIndex index = 0; !append_sizes_.empty() && index < accesses.size(); ++index) {
      const Access& access = accesses[index];
      if (access.change == Change::write && access.value < unread) {
        write_sizes_.insert(values.bytes(access.value).size());
      }
    }
  }

  void split(const Access& reader) {
    writes_.clear();
    appends_.clear();
    candidates_.clear();
    if (append_sizes_.empty()) return add_piece(reader, Change::write, reader.reads, 0, 0);
    const std::string_view seen = values_.bytes(reader.reads);
    add_pieces(reader, Change::write, seen, 0);
    for (; !unvisited_.empty(); unvisited_.erase(unvisited_.begin())) {
      add_pieces(reader, Change::append, seen, *unvisited_.begin());
    }
    drop_dead_ends(seen.size());
  }

  const std::vector<Piece>& writes() const { return writes_; }
  const std::vector<Piece>& appends() const { return appends_; }  // in the order of `from`
  std::span<const AccessIndex> candidates(const Piece& piece) const {
    return std::span(candidates_).subspan(piece.first, piece.end - piece.first);
  }

 private:
  void add_pieces(const Access& reader, Change change, std::string_view seen, std::size_t from) {
    for (const std::size_t size : change == Change::write ? write_sizes_ : append_sizes_) {
      if (from + size > seen.size()) break;
      const Id value = values_.find(seen.substr(from, size));
      if (value == none) continue;
      const std::size_t known = candidates_.size();
      add_piece(reader, change, value, from, from + size);
      if (candidates_.size() > known) unvisited_.insert(from + size);
    }
  }

  void add_piece(const Access& reader, Change change, Id value, std::size_t from, std::size_t to) {
    const std::size_t first = candidates_.size();
    accesses_.find_visible(reader, change, value, candidates_);
    if (change == Change::write && reader.since == 0 && accesses_[reader.part].value == value) {
      candidates_.push_back(reader.part);
    }
    if (candidates_.size() > first) {
      (change == Change::write ? writes_ : appends_)
          .push_back({from, to, first, candidates_.size()});
    }
  }

  void drop_dead_ends(std::size_t size) {
    leads_to_end_.assign(size + 1, false);
    leads_to_end_[size] = true;
    for (auto piece = appends_.rbegin(); piece != appends_.rend(); ++piece) {
      if (leads_to_end_[piece->to]) leads_to_end_[piece->from] = true;
    }
    const auto is_dead_end = [&](const Piece& piece) { return !leads_to_end_[piece.to]; };
    std::erase_if(writes_, is_dead_end);
    std::erase_if(appends_, is_dead_end);
  }

  const Accesses& accesses_;
  const Values& values_;
  std::set<std::size_t> write_sizes_;
  std::set<std::size_t> append_sizes_;
  std::vector<Piece> writes_;
  std::vector<Piece> appends_;
  std::vector<AccessIndex> candidates_;
  std::set<std::size_t> unvisited_;  // the offsets at which a piece ends
  std::vector<bool> leads_to_end_;
};

// Works back from the answered operations to the unanswered ones that they may see.
class Mapper {
 public:
  Mapper(const Position& position, const Accesses& accesses, const Values& values, Budget& budget)
      : position_(position),
        accesses_(accesses),
        budget_(budget),
        splitter_(accesses, values),
        previous_on_conn_(position.size(), none),
        unanswered_(accesses.part_count()),
        last_reader_(accesses.size(), none) {
    mapping_.useful.resize(position.size());
    mapping_.sees_any.resize(accesses.size());
    mapping_.is_in_group.resize(accesses.size());
    for (OperationIndex op = 0; op < position.size(); ++op) {
      mapping_.due.push_back(position.deadline(op));
      if (position.next_on_conn(op) != none) previous_on_conn_[position.next_on_conn(op)] = op;
    }
    for (AccessIndex index = accesses.size(); index-- > accesses.part_count();) {
      const Access& access = accesses[index];
      if (access.changes() && access.until == none)
        unanswered_[access.part].push_back(access.operation);
    }
  }

  ReadMapping map() && {
    for (OperationIndex op = 0; op < position_.size(); ++op) {
      if (position_.deadline(op) != none) mark_useful(op);
      while (!unmapped_.empty()) {
        const OperationIndex useful = unmapped_.back();
        unmapped_.pop_back();
        map_operation(useful);
      }
    }
    pass_on_deadlines();
    mapping_.may_see = Buckets(accesses_.size(), may_see_);
    mapping_.needs_met_by = Buckets(accesses_.size(), needs_met_by_);
    return std::move(mapping_);
  }

 private:
  void mark_useful(OperationIndex op) {
    for (; op != none && !mapping_.useful[op]; op = previous_on_conn_[op]) {
      mapping_.useful[op] = true;
      unmapped_.push_back(op);
    }
  }

  void map_operation(OperationIndex op) {
    for (auto [index, end] = accesses_.of(op); index < end; ++index) {
      budget_.spend();
      const Access& reader = accesses_[index];
      if (reader.depends) see_any(index);
      if (reader.reads == none) continue;
      const bool may_see_unknown = accesses_.may_see_unknown(reader);
      if (may_see_unknown) see_any(index);
      splitter_.split(reader);
      map_pieces(index, !may_see_unknown);
    }
  }

  void see_any(AccessIndex reader) {
    mapping_.sees_any[reader] = true;
    std::vector<OperationIndex>& writers = unanswered_[accesses_[reader].part];
    for (; !writers.empty() && position_.sent(writers.back()) < accesses_[reader].until;
         writers.pop_back()) {
      mark_useful(writers.back());
    }
  }

  // It needs one of the writes, and for each byte one of the changes that can make it.
  void map_pieces(AccessIndex reader, bool is_certain) {
    rivals_ = splitter_.writes();
    add_need(reader, is_certain);
    if (rivals_.empty() && is_certain) {
      mapping_.unmatched =
          std::min(mapping_.unmatched, position_.deadline(accesses_[reader].operation));
    }
    const std::vector<Splitter::Piece>& appends = splitter_.appends();
    for (auto piece = appends.begin(); piece != appends.end();) {
      const std::size_t byte = piece->from;
      for (; piece != appends.end() && piece->from == byte; ++piece) {
        add_visible(reader, splitter_.candidates(*piece));
        rivals_.push_back(*piece);
      }
      std::erase_if(rivals_, [&](const Splitter::Piece& rival) { return rival.to <= byte; });
      if (!rivals_.empty()) add_need(reader, is_certain);
    }
  }

  void add_visible(AccessIndex reader, std::span<const AccessIndex> changes) {
    for (const AccessIndex change : changes) {
      if (accesses_.is_group(change)) {
        see_group(change);
        continue;
      }
      if (std::exchange(last_reader_[change], reader) == reader) continue;
      may_see_.push_back({reader, change});
      mark_useful(accesses_[change].operation);
    }
  }

  void see_group(AccessIndex group) {
    if (mapping_.is_in_group[accesses_.members(group)[0]]) return;
    for (const AccessIndex change : accesses_.members(group)) {
      mapping_.is_in_group[change] = true;
      mark_useful(accesses_[change].operation);
    }
  }

  void add_need(AccessIndex reader, bool is_certain) {
    std::vector<AccessIndex>& changes = sources_;
    changes.clear();
    for (const Splitter::Piece& rival : rivals_) {
      const auto candidates = splitter_.candidates(rival);
      changes.insert(changes.end(), candidates.begin(), candidates.end());
    }
    std::ranges::sort(changes);
    changes.erase(std::unique(changes.begin(), changes.end()), changes.end());
    add_visible(reader, changes);
    if (!changes.empty() && accesses_.is_group(changes.back())) return;
    const auto need = static_cast<std::uint32_t>(mapping_.needs.size());
    std::uint32_t count = 0;
    for (const AccessIndex change : changes) {
      if (change < accesses_.part_count()) continue;
      needs_met_by_.push_back({change, need});
      ++count;
    }
    mapping_.needs.push_back({reader, count});
    if (is_certain && changes.size() == 1 && accesses_[changes[0]].until == none) {
      only_sources_.push_back({accesses_[reader].operation, accesses_[changes[0]].operation});
    }
  }

  // An unanswered operation has taken effect by the time that its reader has.
  void pass_on_deadlines() {
    if (only_sources_.empty()) return;
    const Buckets sources(position_.size(), only_sources_);
    std::vector<OperationIndex> readers;
    for (Time time = 0; time < position_.horizon(); ++time) {
      for (readers = {position_.sighted(time)}; !readers.empty();) {
        const OperationIndex reader = readers.back();
        readers.pop_back();
        for (const OperationIndex source : sources[reader]) {
          if (mapping_.due[source] != none) continue;
          mapping_.due[source] = time;
          readers.push_back(source);
        }
      }
    }
  }

  const Position& position_;
  const Accesses& accesses_;
  Budget& budget_;
  Splitter splitter_;
  ReadMapping mapping_;
  std::vector<OperationIndex> previous_on_conn_;
  std::vector<OperationIndex> unmapped_;
  std::vector<std::vector<OperationIndex>> unanswered_;  // that change each part, the latest first
  std::vector<AccessIndex> last_reader_;                 // of each change
  std::vector<Splitter::Piece> rivals_;
  std::vector<AccessIndex> sources_;
  std::vector<Buckets::Entry> may_see_;
  std::vector<Buckets::Entry> needs_met_by_;
  std::vector<Buckets::Entry> only_sources_;
};

}  // namespace

ReadMapping map_reads(const Position& position, const Accesses& accesses, const Values& values,
                      Budget& budget) {
  return Mapper(position, accesses, values, budget).map();
}

}  // namespace netrefine
