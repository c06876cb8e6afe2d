#include "model/checker/decide.hpp"

#include <algorithm>
#include <cstdint>
#include <limits>
#include <new>
#include <utility>

namespace netrefine {
namespace {

// The time for finding the shortest prefix: a share of the budget, and enough to go over a long
// history a few times more.
constexpr double narrowing_share = 0.1;
constexpr double narrowing_seconds_per_operation = 10e-6;

constexpr std::uint64_t first_turn_work = 10'000;
constexpr std::uint64_t first_turn_work_per_operation = 200;
constexpr int max_hints = 4;
constexpr Line no_violation = std::numeric_limits<Line>::max();

// Every prefix of an explained history is explained, so bisection finds the shortest that is not.
class Bisection {
 public:
  Bisection(const KeyHistory& key, Decision& decision) : key_(key), decision_(decision) {
    decision.impossible = key.specification.impossible_without_search(key.history);
  }

  std::size_t size() const { return key_.history.operations().size(); }
  Line line(Time time) const {
    return time == none ? no_violation : key_.history.sightings()[time].line;
  }
  Line impossible_line() const { return line(decision_.impossible); }
  Line first_open_line() const { return line(decision_.explained); }

  // Whether more searching might find a violation before this line, or make its own shorter.
  bool is_open(Line before) const { return decision_.explained < limit(before); }
  bool can_go_on(Line before) const { return is_open(before) && !decision_.out_of_budget; }

  void search_once(Line before, Budget& budget) {
    const Time horizon = next_horizon(limit(before));
    const bool explained = search(key_.history, horizon, key_.specification, budget, decision_);
    if (!explained) decision_.impossible = horizon - 1;
    has_failed_ |= !explained;
  }

 private:
  Time limit(Line before) const {
    if (impossible_line() <= before) return std::min(decision_.impossible, key_.history.end());
    const std::vector<Sighting>& sightings = key_.history.sightings();
    return std::ranges::lower_bound(sightings, before, {}, &Sighting::line) - sightings.begin();
  }

  // A search that fails has got close to the end of the shortest prefix, so the strides start
  // small and double; or else it has looked ahead, and says how far.
  Time next_horizon(Time limit) {
    if (!has_failed_ || limit < decision_.impossible) return limit;
    const Time hint = std::exchange(decision_.looked_ahead_to, none);
    if (hint != none && hint >= decision_.explained && hints_used_++ < max_hints) {
      stride_ = limit;
      return std::min(hint + 1, limit);
    }
    const auto stride = std::min<std::uint64_t>(stride_, (limit - decision_.explained + 1) / 2);
    stride_ = 2 * stride;
    return decision_.explained + static_cast<Time>(stride);
  }

  const KeyHistory& key_;
  Decision& decision_;
  bool has_failed_ = false;
  int hints_used_ = 0;
  std::uint64_t stride_ = 1;
};

class Turns {
 public:
  Turns(std::span<const KeyHistory> keys, Budget& budget) : keys_(keys), budget_(budget) {
    decisions_.of_keys.resize(keys.size());
    for (std::size_t key = 0; key < keys.size(); ++key) {
      size_ += bisections_.emplace_back(keys[key], decisions_.of_keys[key]).size();
    }
    for (std::size_t key = 0; key < keys.size(); ++key) {
      note_violation(key);
    }
  }

  Decisions decide() && {
    for (std::uint64_t scale = 1;; scale *= 4) {
      const auto open = std::ranges::count_if(
          bisections_, [&](const Bisection& key) { return key.can_go_on(violation_line_); });
      if (open == 0) break;
      for (std::size_t key = 0; key < keys_.size(); ++key) {
        const std::uint64_t work =
            first_turn_work + first_turn_work_per_operation * bisections_[key].size();
        if (open > 1) budget_.end_turn_after(scale * work);
        take_turn(key);
        budget_.end_turn_never();
      }
    }
    conclude();
    return std::move(decisions_);
  }

 private:
  void take_turn(std::size_t key) {
    try {
      while (bisections_[key].can_go_on(violation_line_)) {
        bisections_[key].search_once(violation_line_, budget_);
        note_violation(key);
      }
    } catch (const EndOfTurn&) {
      return;
    } catch (const OutOfBudget& spent) {
      decisions_.of_keys[key].out_of_budget = spent;
    } catch (const std::bad_alloc&) {
      decisions_.of_keys[key].out_of_budget = OutOfBudget::allocation_failed();
    }
  }

  void note_violation(std::size_t key) {
    if (bisections_[key].impossible_line() >= violation_line_) return;
    violation_line_ = bisections_[key].impossible_line();
    decisions_.culprit = key;
    budget_.leave_at_most(narrowing_share * budget_.limits().seconds +
                          narrowing_seconds_per_operation * static_cast<double>(size_));
  }

  void conclude() {
    Line first_open_line = no_violation;
    for (std::size_t key = 0; key < keys_.size(); ++key) {
      Decision& decision = decisions_.of_keys[key];
      if (decision.impossible != none) {
        decision.verdict = Verdict::violation;
      } else if (decision.explained == keys_[key].history.end()) {
        decision.verdict = Verdict::explained;
      }
      if (!bisections_[key].is_open(violation_line_)) continue;
      decisions_.verdict = Verdict::undecided;
      decisions_.out_of_budget = decision.out_of_budget;
      first_open_line = std::min(first_open_line, bisections_[key].first_open_line());
      decisions_.explained_through_line = std::max<Line>(first_open_line, 1) - 1;
    }
    if (violation_line_ != no_violation) decisions_.verdict = Verdict::violation;
  }

  std::span<const KeyHistory> keys_;
  Budget& budget_;
  Decisions decisions_;
  std::vector<Bisection> bisections_;
  std::size_t size_ = 0;
  Line violation_line_ = no_violation;
};

}  // namespace

Decisions decide(std::span<const KeyHistory> keys, Budget& budget) {
  return Turns(keys, budget).decide();
}

Decision decide(const History& history, Specification& specification, Budget& budget) {
  const KeyHistory only_key[] = {{history, specification}};
  return std::move(decide(only_key, budget).of_keys[0]);
}

}  // namespace netrefine
