#include <algorithm>
#include <set>
#include <utility>

#include "model/checker/guide.hpp"
#include "model/checker/look_ahead.hpp"
#include "model/checker/settled_depth.hpp"
#include "model/checker/specification.hpp"

namespace netrefine {
namespace {

// Where the state has one part, an unanswered operation that ends its connection is called a
// supplier. It can be put off until just before an operation that uses what it stored, or else be
// left out.
class GeneralGuide : public Guide {
 public:
  GeneralGuide(const Position& position, Specification& specification, const Tactic& tactic,
               Budget& budget)
      : position_(position),
        specification_(specification),
        tactic_(tactic),
        budget_(budget),
        accesses_(position, specification, budget),
        mapping_(map_reads(position, accesses_, specification.values(), budget)),
        look_ahead_(position, accesses_, mapping_, specification.values()),
        settled_(position.size()),
        looked_ahead_to_(mapping_.unmatched) {
    std::vector<bool> has_one(position.conn_count());
    for (OperationIndex op = 0; op < position.size(); ++op) {
      if (!is_useful_unanswered(op) || has_one[position.conn(op)]) continue;
      has_one[position.conn(op)] = true;
      unanswered_.insert(op);
    }
  }

  bool first_moves(std::vector<Move>& moves) override {
    if (mapping_.unmatched != none) return true;
    find_candidates();
    for (const OperationIndex op : candidates_) {
      if (!can_read_now(op)) continue;
      moves.push_back({op});
      return true;
    }
    const bool has_more =
        std::erase_if(candidates_, [&](auto op) { return mapping_.due[op] == none; }) > 0;
    add_moves(moves);
    return !has_more;
  }

  void more_moves(std::vector<Move>& moves) override {
    if (!is_hopeful()) return;
    find_candidates();
    std::erase_if(candidates_, [&](auto op) { return mapping_.due[op] != none; });
    add_moves(moves);
  }

  bool after_step() override {
    const OperationIndex op = position_.last_taken();
    look_ahead_.after_step();
    settled_.after_step(
        [&](std::size_t depth) { return look_ahead_.matters(position_.steps()[depth].operation); });
    if (position_.reply(op) != none) return true;
    unanswered_.erase(op);
    if (is_useful_unanswered(position_.next_on_conn(op)))
      unanswered_.insert(position_.next_on_conn(op));
    return !ends_conn(op) || position_.state() != position_.state_at(position_.steps().size() - 1);
  }

  void before_undo() override {
    const OperationIndex op = position_.last_taken();
    settled_.before_undo();
    look_ahead_.before_undo();
    if (position_.reply(op) != none) return;
    unanswered_.erase(position_.next_on_conn(op));
    unanswered_.insert(op);
  }

  std::uint64_t state_key(Id state) override {
    if (accesses_.part_count() == 1 && !look_ahead_.may_be_read(0)) state = none;
    return std::uint64_t{has_just_supplied()} << 32 | state;
  }

  std::size_t settled_depth() const override { return settled_.get(); }
  Time looked_ahead_to() const override { return looked_ahead_to_; }

 private:
  bool is_hopeful() const { return position_.now() < tactic_.answered_only_from; }

  bool is_useful_unanswered(OperationIndex op) const {
    return op != none && position_.reply(op) == none && mapping_.useful[op];
  }

  bool ends_conn(OperationIndex op) const {
    const OperationIndex next = position_.next_on_conn(op);
    return next == none || !mapping_.useful[next];
  }

  // Its one access, if the operation is a supplier; otherwise `none`.
  AccessIndex supply_of(OperationIndex op) const {
    if (op == none || position_.reply(op) != none || !ends_conn(op)) return none;
    if (accesses_.part_count() > 1) return none;
    const auto [first, end] = accesses_.of(op);
    return end == first + 1 ? first : none;
  }

  // A step that no longer matters is settled, and what follows it must be free.
  bool has_just_supplied() {
    const AccessIndex supply = supply_of(position_.last_taken());
    return supply != none && look_ahead_.may_be_seen(supply);
  }

  bool uses(OperationIndex op, Id value) const {
    const auto [first, end] = accesses_.of(op);
    if (first == end) return false;
    const Access& access = accesses_[first];
    if (access.reads != none) return value == none || value == access.reads;
    return access.depends || access.change == Change::append;
  }

  bool only_reads(OperationIndex op) const {
    for (auto [index, end] = accesses_.of(op); index < end; ++index) {
      if (accesses_[index].changes()) return false;
    }
    return true;
  }

  void find_candidates() {
    ready_.clear();
    position_.for_each_ready(true, [&](OperationIndex op) { ready_.push_back(op); });
    for (const OperationIndex op : unanswered_) {
      if (position_.sent(op) > position_.now()) break;
      budget_.spend();
      if (position_.is_ready(op)) ready_.push_back(op);
    }
    const bool must_use = has_just_supplied();
    candidates_.clear();
    for (const OperationIndex op : ready_) {
      if (look_ahead_.fits(op) && (!must_use || uses(op, none))) candidates_.push_back(op);
    }
  }

  // A read that fits now can be moved here from wherever an explanation has it.
  bool can_read_now(OperationIndex op) {
    if (!only_reads(op) || !tactic_.may_hurry(position_, op)) return false;
    outcomes_.clear();
    specification_.step(position_.state(), position_.request(op), position_.reply(op), outcomes_);
    return !outcomes_.empty();
  }

  bool is_worth_trying(OperationIndex op) {
    if (only_reads(op) && tactic_.may_hurry(position_, op)) return false;  // it did not fit
    if (const AccessIndex supply = supply_of(op); supply != none) {
      if (!look_ahead_.would_be_read(supply)) return false;
      const Id value = look_ahead_.value_after(accesses_[supply]);
      const auto is_user = [&](OperationIndex other) { return other != op && uses(other, value); };
      if (std::ranges::none_of(ready_, is_user)) return false;
    }
    const Time spoiled = look_ahead_.spoils(op, is_hopeful());
    if (spoiled == none) return true;
    looked_ahead_to_ = looked_ahead_to_ == none ? spoiled : std::max(looked_ahead_to_, spoiled);
    return false;
  }

  // Such a step is settled as soon as it is taken.
  bool goes_unseen(OperationIndex op) {
    for (auto [index, end] = accesses_.of(op); index < end; ++index) {
      if (look_ahead_.may_be_seen(index) || look_ahead_.may_be_read(accesses_[index].part))
        return false;
    }
    return tactic_.may_hurry(position_, op);
  }

  void add_moves(std::vector<Move>& moves) {
    std::erase_if(candidates_, [&](auto op) { return !is_worth_trying(op); });
    keep_the_urgent_of_equals(position_, candidates_);
    std::ranges::sort(candidates_, {}, [&](auto op) { return tactic_.rank(position_, op); });
    const auto unseen = std::ranges::find_if(candidates_, [&](auto op) { return goes_unseen(op); });
    if (unseen != candidates_.end()) std::rotate(candidates_.begin(), unseen, unseen + 1);
    for (const OperationIndex op : candidates_) {
      moves.push_back({op});
    }
  }

  const Position& position_;
  Specification& specification_;
  const Tactic& tactic_;
  Budget& budget_;
  const Accesses accesses_;
  const ReadMapping mapping_;
  LookAhead look_ahead_;
  SettledDepth settled_;
  Time looked_ahead_to_;
  std::set<OperationIndex> unanswered_;  // the first of each connection that is useful and left
  std::vector<OperationIndex> ready_;
  std::vector<OperationIndex> candidates_;
  std::vector<Id> outcomes_;
};

}  // namespace

std::unique_ptr<Guide> general_guide(const Position& position, Specification& specification,
                                     const Tactic& tactic, Budget& budget) {
  return std::make_unique<GeneralGuide>(position, specification, tactic, budget);
}

}  // namespace netrefine
