// An unanswered swap reads nothing, so it fits anywhere, and it is worth taking only to supply a
// reader. Each move here is therefore one answered swap, with or without a supplier before it.
#include "model/checker/swap/guide.hpp"

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <tuple>
#include <utility>

#include "model/checker/settled_depth.hpp"
#include "model/checker/swap/copy_counts.hpp"
#include "model/checker/swap/history.hpp"

namespace netrefine {
namespace {

class SwapGuide : public Guide {
 public:
  SwapGuide(const Position& position, const SwapHistory& swaps, const Tactic& tactic,
            Budget& budget)
      : position_(position),
        messages_(swaps.messages()),
        restarts_(swaps.restarts()),
        tactic_(tactic),
        budget_(budget),
        copies_(position, messages_, budget),
        has_supplier_(messages_.count()),
        settled_(position.size()) {
    find_suppliers();
  }

  bool first_moves(std::vector<Move>& moves) override {
    const Id stored = position_.state();
    if (stored == unknown_store) return false;
    const bool whole_reader_is_next =
        !copies_.has_spare(stored) || (suppliers_.empty() && !copies_.has_partial_readers());
    if (const OperationIndex op = copies_.only_reader(stored); whole_reader_is_next && op != none) {
      if (position_.is_ready(op)) moves.push_back({op});
      return true;
    }
    find_readers();
    if (readers_.empty()) return whole_reader_is_next;
    const auto no_op = std::ranges::find_if(readers_, [&](auto op) { return is_no_op(op); });
    if (no_op != readers_.end()) {
      moves.push_back({*no_op});
      return true;
    }
    moves.push_back({std::ranges::min(readers_, {}, [&](auto op) { return preference(op); })});
    return whole_reader_is_next && readers_.size() == 1;
  }

  void more_moves(std::vector<Move>& moves) override {
    find_readers();
    keep_the_urgent_of_equals(position_, readers_);
    std::ranges::sort(readers_, {}, [&](auto op) { return preference(op); });
    for (const OperationIndex op : readers_) {
      moves.push_back({op});
    }
    if (position_.now() >= tactic_.answered_only_from) return;
    if (position_.state() != unknown_store && copies_.has_spare(position_.state())) {
      add_supplied_moves(moves);
    }
  }

  bool after_step() override {
    const bool enough_copies = copies_.after_step();
    settled_.after_step([&](std::size_t depth) {
      return crosses_restart(depth, position_.steps()[depth].operation) ||
             copies_.can_still_be_read(depth + 1) || copies_.can_still_be_read(depth);
    });
    return enough_copies;
  }

  void before_undo() override {
    copies_.before_undo();
    settled_.before_undo();
  }

  std::size_t settled_depth() const override { return settled_.get(); }

 private:
  void find_suppliers() {
    for (OperationIndex op = 0; op < position_.size(); ++op) {
      if (position_.reply(op) != none) continue;
      const Id message = position_.request(op);
      if (!copies_.has_whole_readers(message) && !copies_.has_partial_readers()) continue;
      has_supplier_[message] = true;
      suppliers_.push_back(op);
    }
    std::ranges::sort(suppliers_, {}, [&](auto op) {
      budget_.spend();
      return std::pair(request_bytes(op), op);
    });
  }

  std::string_view request_bytes(OperationIndex op) const {
    return messages_.bytes(position_.request(op));
  }

  // Such a step puts an end to the unanswered swaps before it, so it is neither hurried nor
  // settled.
  bool crosses_restart(std::size_t depth, OperationIndex op) const {
    return restarts_.separate(depth == 0 ? none : position_.steps()[depth - 1].operation, op);
  }

  // Like any read, this can be moved here from wherever an explanation has it.
  bool is_no_op(OperationIndex op) const {
    return position_.request(op) == position_.reply(op) && tactic_.may_hurry(position_, op) &&
           !crosses_restart(position_.steps().size(), op);
  }

  // Only the order of trying depends on this. A part of a reply says least, so it goes last.
  std::tuple<bool, bool, std::uint64_t> preference(OperationIndex op) const {
    const OperationIndex last = position_.last_taken();
    const bool continues =
        last != none && position_.next_on_conn(last) == op && position_.is_sent_with_next(last);
    return {SwapMessages::is_part(position_.reply(op)), !continues, tactic_.rank(position_, op)};
  }

  // The ready swaps that can read the store as it is.
  void find_readers() {
    const Id stored = copies_.stored();
    const bool known = stored != unknown_store;
    const bool parts_too = known && copies_.has_partial_readers() && copies_.has_spare(stored);
    readers_.clear();
    position_.for_each_ready(true, [&](OperationIndex op) {
      const Id reply = position_.reply(op);
      if (reply == stored || !known || (parts_too && messages_.fits(reply, stored))) {
        readers_.push_back(op);
      }
    });
  }

  void add_supplied_moves(std::vector<Move>& moves) {
    readers_.clear();
    position_.for_each_ready(true, [&](OperationIndex op) {
      const Id reply = position_.reply(op);
      const bool may_be_supplied = SwapMessages::is_part(reply) || has_supplier_[reply];
      if (may_be_supplied && !messages_.fits(reply, position_.state())) readers_.push_back(op);
    });
    keep_the_urgent_of_equals(position_, readers_);
    std::ranges::sort(readers_, {}, [&](auto op) { return preference(op); });
    for (const OperationIndex reader : readers_) {
      add_suppliers_of(reader, moves);
    }
  }

  void add_suppliers_of(OperationIndex reader, std::vector<Move>& moves) {
    const std::string_view seen = messages_.bytes(position_.reply(reader));
    const auto start = [&](OperationIndex op) { return request_bytes(op).substr(0, seen.size()); };
    const auto end = std::ranges::upper_bound(suppliers_, seen, {}, start);
    const std::size_t first_move = moves.size();
    Id offered_alone = none;
    for (auto at = std::ranges::lower_bound(suppliers_, seen, {}, start); at != end; ++at) {
      budget_.spend();
      const OperationIndex op = *at;
      if (position_.sent(op) > position_.now() || position_.is_taken(op)) continue;
      if (restarts_.separate(op, position_.last_taken())) continue;
      const OperationIndex first = position_.cursor(op);
      if (position_.reply(first) != none) continue;
      // Equal requests that are all that is left of their connections are interchangeable.
      if (op == first && position_.next_on_conn(op) == none) {
        if (offered_alone == position_.request(op)) continue;
        offered_alone = position_.request(op);
      }
      moves.push_back({.operation = reader, .supplier = op});
    }
    keep_the_first_supplier_of_each_conn(moves, first_move);
  }

  // What the first leaves of its connection can still be taken on the way to a later one.
  void keep_the_first_supplier_of_each_conn(std::vector<Move>& moves, std::size_t from) const {
    const auto begin = moves.begin() + static_cast<std::ptrdiff_t>(from);
    const auto conn = [&](const Move& move) { return position_.conn(move.supplier); };
    std::ranges::sort(begin, moves.end(), {},
                      [&](const Move& move) { return std::pair(conn(move), move.supplier); });
    const auto same_conn = [&](const Move& a, const Move& b) { return conn(a) == conn(b); };
    moves.erase(std::unique(begin, moves.end(), same_conn), moves.end());
  }

  const Position& position_;
  const SwapMessages& messages_;
  const Restarts& restarts_;
  const Tactic& tactic_;
  Budget& budget_;
  CopyCounts copies_;
  std::vector<OperationIndex> suppliers_;  // unanswered, in the order of their bytes
  std::vector<bool> has_supplier_;         // of each message
  SettledDepth settled_;
  std::vector<OperationIndex> readers_;
};

}  // namespace

std::unique_ptr<Guide> swap_guide(const Position& position, const SwapHistory& swaps,
                                  const Tactic& tactic, Budget& budget) {
  return std::make_unique<SwapGuide>(position, swaps, tactic, budget);
}

}  // namespace netrefine
