#include "model/checker/accesses.hpp"

#include <algorithm>

#include "model/checker/huge_pages.hpp"

namespace netrefine {

Accesses::Accesses(const Position& position, Specification& specification, Budget& budget)
    : position_(position), budget_(budget) {
  const std::vector<Id> initial = specification.initial_values();
  reserve_in_huge_pages(all_, initial.size() + position.size());
  for (std::uint32_t part = 0; part < initial.size(); ++part) {
    all_.push_back(
        {{.part = part, .depends = false, .change = Change::write, .value = initial[part]}});
  }
  std::vector<Effect> effects;
  for (OperationIndex op = 0; op < position.size(); ++op) {
    first_of_.push_back(static_cast<AccessIndex>(all_.size()));
    effects.clear();
    specification.effects(position.request(op), position.reply(op), effects);
    for (Effect effect : effects) {
      if (effect.part != every_part) {
        add(op, effect);
        continue;
      }
      for (effect.part = 0; effect.part < initial.size(); ++effect.part) {
        add(op, effect);
      }
    }
  }
  first_of_.push_back(static_cast<AccessIndex>(all_.size()));
  find_overwrites();
  index_changes();
}

// Only the queue's own guide knows what its changes mean.
void Accesses::add(OperationIndex op, Effect effect) {
  budget_.spend();
  if (effect.change > Change::append) {
    effect.depends = true;
    effect.change = effect.change == Change::find_empty ? Change::nothing : Change::unknown;
  }
  const Time deadline = position_.deadline(op);
  all_.push_back({effect, op, deadline == none ? none : deadline + 1});
}

void Accesses::find_overwrites() {
  std::vector<Time> since(part_count());
  std::vector<AccessIndex> last_write_on_conn(position_.conn_count(), none);
  Time time = 0;
  for (AccessIndex index = part_count(); index < size(); ++index) {
    Access& access = all_[index];
    for (; time < position_.sent(access.operation); ++time) {
      const OperationIndex answered = position_.sighted(time);
      for (auto [at, end] = of(answered); at < end; ++at) {
        if (all_[at].change != Change::write) continue;
        since[all_[at].part] = std::max(since[all_[at].part], position_.sent(answered) + 1);
      }
    }
    access.since = since[access.part];
    AccessIndex& last_write = last_write_on_conn[position_.conn(access.operation)];
    if (last_write != none && all_[last_write].part == access.part) {
      access.pipelined_write = all_[last_write].operation;
      access.since = std::max(access.since, position_.sent(access.pipelined_write) + 1);
    }
    if (access.change == Change::write) last_write = index;
  }
}

// The unknown changes of each part come first. Unanswered changes, which stay visible for ever,
// are kept apart, so that they do not lengthen the scan of the others.
std::size_t Accesses::bucket_of(Change change, Id value, bool answered) const {
  if (change == Change::unknown) return value;
  return part_count() + 4 * std::size_t{value} + (change == Change::append ? 2 : 0) + answered;
}

void Accesses::index_changes() {
  std::vector<Buckets::Entry> entries;
  std::vector<Time> latest;
  latest_until_.resize(size());
  for (AccessIndex index = part_count(); index < size(); ++index) {
    const Access& access = all_[index];
    if (!access.changes()) continue;
    const Id key = access.change == Change::unknown ? access.part : access.value;
    const std::size_t bucket = bucket_of(access.change, key, access.until != none);
    if (bucket >= latest.size()) latest.resize(bucket + 1);
    latest_until_[index] = latest[bucket] = std::max(latest[bucket], access.until);
    entries.push_back({static_cast<std::uint32_t>(bucket), index});
  }
  changes_ = Buckets(latest.size(), entries);
}

std::span<const AccessIndex> Accesses::sent_in_time(std::size_t bucket,
                                                    const Access& reader) const {
  const std::span<const AccessIndex> changes = changes_[bucket];
  const auto sent = [&](AccessIndex index) { return position_.sent(all_[index].operation); };
  return {changes.begin(), std::ranges::lower_bound(changes, reader.until, {}, sent)};
}

void Accesses::find_visible(const Access& reader, Change change, Id value,
                            std::vector<AccessIndex>& found) const {
  for (const bool answered : {true, false}) {
    const std::size_t first = found.size();
    const std::size_t bucket = bucket_of(change, value, answered);
    const auto changes = sent_in_time(bucket, reader);
    for (auto at = changes.rbegin(); at != changes.rend() && latest_until_[*at] >= reader.since;
         ++at) {
      budget_.spend();
      const Access& writer = all_[*at];
      if (writer.part != reader.part || writer.until < reader.since) continue;
      if (position_.conn(writer.operation) == position_.conn(reader.operation) &&
          (writer.operation >= reader.operation || writer.operation < reader.pipelined_write)) {
        continue;
      }
      found.push_back(*at);
      if (found.size() - first <= budget_.limits().max_sources) continue;
      found.resize(first);
      found.push_back(static_cast<AccessIndex>(size() + bucket));
      break;
    }
  }
}

bool Accesses::may_see_unknown(const Access& reader) const {
  if (reader.since == 0 && all_[reader.part].value == none) return true;
  const auto changes = sent_in_time(bucket_of(Change::unknown, reader.part, true), reader);
  return !changes.empty() && latest_until_[changes.back()] >= reader.since;
}

}  // namespace netrefine
