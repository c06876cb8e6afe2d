#include "model/checker/search.hpp"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <deque>
#include <memory>
#include <utility>

#include "model/checker/dead_ends.hpp"
#include "model/checker/huge_pages.hpp"
#include "model/checker/window.hpp"

namespace netrefine {
namespace {

// What a position, a guide and the progress allocate at once, with some to spare.
constexpr std::size_t bytes_per_operation = 80;
constexpr std::size_t shortest_retreat_steps = 64;
constexpr std::size_t work_per_dead_end = 64;
constexpr std::size_t window_patience = 8;  // times that of the other attempts

struct Task {
  const History& history;
  Time horizon;
  Specification& specification;
  Budget& budget;
  Progress& progress;
};

enum class Outcome : std::uint8_t { explained, exhausted, paused };

class Attempt {
 public:
  Attempt(const Task& task, Tactic tactic)
      : specification_(task.specification),
        budget_(task.budget),
        progress_(task.progress),
        tactic_(tactic),
        position_(task.history, task.horizon, specification_.initial()) {
    specification_.complete_replies(position_, budget_);
    guide_ = specification_.guide(position_, tactic_, budget_);
  }

  // However it ends, what it has explained is kept.
  ~Attempt() {
    if (best_.explained <= progress_.explained) return;
    progress_.explained = best_.explained;
    progress_.horizon = position_.horizon();
    progress_.order = std::move(best_.order);
  }

  // Pauses after `patience` dead ends, or fewer that are costly, without getting any further.
  Outcome run(std::size_t patience) {
    Effort by_then = effort();
    while (position_.now() < position_.horizon()) {
      if (!go_forward() && !try_next_choice()) return Outcome::exhausted;
      drop_settled_choices();
      if (position_.now() > furthest_) {
        furthest_ = position_.now();
        by_then = effort();
        record_progress();
      } else if (is_stuck_since(by_then, patience)) {
        return Outcome::paused;
      }
    }
    return Outcome::explained;
  }

  const Position& position() const { return position_; }
  Time looked_ahead_to() const { return guide_->looked_ahead_to(); }
  Time best() const { return best_.explained; }

  // Starts again from so many answered steps before the best point that it has reached. It forgets
  // its choices, so it can no longer show that there is no explanation.
  void retreat(std::size_t steps, Tactic tactic) {
    undo_to(best_depth_);
    for (; best_depth_ < best_.order.size(); ++best_depth_) {
      position_.take(best_.order[best_depth_]);
      guide_->after_step();
    }
    while (steps > 0 && depth() > 0) {
      steps -= position_.reply(position_.last_taken()) != none;
      undo_to(depth() - 1);
    }
    choices_.clear();
    untried_.clear();
    dead_ends_ = {};
    tactic_ = tactic;
    furthest_ = position_.now();
  }

 private:
  // A position on the current path, with moves left to try. A forced move needs none.
  struct Choice {
    std::uint32_t depth;
    bool has_all_moves;
    std::size_t first_untried;  // its moves are untried_[first_untried...], the best last
  };

  struct Effort {
    std::size_t dead_ends;
    std::uint64_t work;
  };

  std::size_t depth() const { return position_.steps().size(); }
  Fingerprint fingerprint() { return position_.fingerprint(guide_->state_key(position_.state())); }
  Effort effort() const { return {dead_ends_.size(), budget_.spent()}; }

  bool is_stuck_since(Effort then, std::size_t patience) const {
    const std::size_t dead_ends = dead_ends_.size() - then.dead_ends;
    const std::uint64_t work = budget_.spent() - then.work;
    return dead_ends > patience || (dead_ends > 0 && work / work_per_dead_end > patience);
  }

  // Takes a forced move, or else leaves a choice for try_next_choice.
  bool go_forward() {
    if (dead_ends_.contains(fingerprint())) return false;
    specification_.prepare_steps(position_);
    moves_.clear();
    const bool has_all_moves = guess_rest_of_pipeline() || guide_->first_moves(moves_);
    if (has_all_moves && moves_.size() == 1 && moves_[0].supplier == none) {
      if (outcomes_of(moves_[0].operation).size() == 1) return take(moves_[0].operation, 0);
    }
    choices_.push_back({static_cast<std::uint32_t>(depth()), has_all_moves, untried_.size()});
    untried_.insert(untried_.end(), moves_.rbegin(), moves_.rend());
    return false;
  }

  bool guess_rest_of_pipeline() {
    const OperationIndex last = position_.last_taken();
    if (!tactic_.whole_pipelines || last == none || !position_.is_sent_with_next(last))
      return false;
    const OperationIndex next = position_.next_on_conn(last);
    if (position_.reply(next) == none || !position_.is_ready(next) || outcomes_of(next).empty()) {
      return false;
    }
    moves_.push_back({next});
    return true;
  }

  bool try_next_choice() {
    while (!choices_.empty()) {
      Choice& choice = choices_.back();
      undo_to(choice.depth);
      if (untried_.size() > choice.first_untried) {
        const Move move = untried_.back();
        untried_.pop_back();
        if (try_move(move)) return true;
      } else if (!choice.has_all_moves) {
        choice.has_all_moves = true;
        moves_.clear();
        guide_->more_moves(moves_);
        untried_.insert(untried_.end(), moves_.rbegin(), moves_.rend());
      } else {
        dead_ends_.insert(fingerprint(), budget_);
        choices_.pop_back();
      }
    }
    return false;
  }

  bool try_move(Move move) {
    while (move.supplier != none && !position_.is_taken(move.supplier)) {
      const OperationIndex op = position_.cursor(move.supplier);
      if (outcomes_of(op).empty() || !take(op, 0)) return false;
    }
    const std::size_t count = outcomes_of(move.operation).size();
    if (move.outcome + 1 < count) {
      untried_.push_back({move.operation, move.supplier, move.outcome + 1});
    }
    return move.outcome < count && take(move.operation, move.outcome);
  }

  const std::vector<Id>& outcomes_of(OperationIndex op) {
    budget_.spend();
    outcomes_.clear();
    specification_.step(position_.state(), position_.request(op), position_.reply(op), outcomes_);
    return outcomes_;
  }

  bool take(OperationIndex op, std::size_t outcome) {
    position_.take({op, outcomes_[outcome]});
    return guide_->after_step();
  }

  void undo_to(std::size_t target) {
    while (depth() > target) {
      guide_->before_undo();
      position_.undo();
    }
    best_depth_ = std::min(best_depth_, target);
  }

  void record_progress() {
    if (position_.now() <= best_.explained) return;
    reserve_in_huge_pages(best_.order, position_.size());
    best_.order.resize(best_depth_);
    for (; best_depth_ < depth(); ++best_depth_) {
      best_.order.push_back(position_.steps()[best_depth_]);
    }
    best_.explained = position_.now();
  }

  void drop_settled_choices() {
    while (!choices_.empty() && choices_.back().depth >= guide_->settled_depth()) {
      untried_.resize(choices_.back().first_untried);
      choices_.pop_back();
    }
  }

  Specification& specification_;
  Budget& budget_;
  Progress& progress_;
  Tactic tactic_;
  DeadEnds dead_ends_;
  Position position_;
  std::unique_ptr<Guide> guide_;
  std::deque<Choice> choices_;  // deques grow without a jump that the budget would miss
  std::deque<Move> untried_;
  Progress best_;
  std::size_t best_depth_ = 0;  // the current path begins with this many steps of best_
  Time furthest_ = 0;           // since the last retreat
  std::vector<Move> moves_;
  std::vector<Id> outcomes_;
};

Tactic nth_guess(std::uint32_t n) {
  const Tactic guesses[] = {
      {.whole_pipelines = true, .as_sent = true},
      {.whole_pipelines = true},
      {.whole_pipelines = true, .as_sent = true, .shuffle = n},
      {.whole_pipelines = true, .shuffle = n},
      {.shuffle = n},
  };
  return guesses[n % std::size(guesses)];
}

// Whether the stretch around where an attempt is stuck has no explanation by itself.
bool refutes_nearby(const Task& task, const Attempt& stuck, Time at, std::size_t scale) {
  const auto reach = static_cast<Time>(
      std::min<std::size_t>(task.horizon, scale * (task.budget.limits().patience + 2)));
  Window window(stuck.position(), task.specification, at - std::min(at, reach),
                std::min(task.horizon, at + reach));
  if (!window.is_usable()) return false;
  Progress progress;
  Attempt attempt({window.history(), window.history().end(), window, task.budget, progress}, {});
  if (attempt.run(window_patience * scale * (task.budget.limits().patience + 1)) !=
      Outcome::exhausted)
    return false;
  task.progress.looked_ahead_to = window.time_in_whole(attempt.looked_ahead_to());
  return true;
}

// One wrong choice can cost a depth-first search all its time. So once the thorough attempt is
// stuck, it takes turns with a guessing one, which backs away from where it is stuck and goes on
// with another tactic. A guess can never say that there is no explanation.
Outcome take_turns(const Task& task, Attempt& thorough) {
  const std::size_t patience = task.budget.limits().patience;
  Outcome outcome = Outcome::paused;
  Attempt guessing(task, nth_guess(0));
  for (std::uint32_t turn = 0, turns_stuck = 0; outcome == Outcome::paused; ++turn) {
    // 1, 2, 1, 4, 1, 2, 1, 8...: each size of retreat gets the same share of the time.
    const std::size_t scale = std::size_t{1} << std::countr_one(turns_stuck++);
    const bool is_widest = scale == turns_stuck;
    const Time stuck_at = guessing.best();
    Tactic tactic = nth_guess(turn);
    // Unanswered requests are a last resort, and serve only to get past that point.
    tactic.answered_only_from = turns_stuck % 3 == 0 ? stuck_at + 1 : 0;
    guessing.retreat(scale * shortest_retreat_steps, tactic);
    if (guessing.run(scale * patience) == Outcome::explained) return Outcome::explained;
    if (guessing.best() > stuck_at) {
      turns_stuck = 0;
    } else if (is_widest &&
               refutes_nearby(task, thorough, std::max(stuck_at, thorough.best()), scale)) {
      return Outcome::exhausted;
    } else {
      outcome = thorough.run(scale * patience);
    }
  }
  return outcome;
}

}  // namespace

bool search(const History& history, Time horizon, Specification& specification, Budget& budget,
            Progress& progress) {
  const Task task{history, horizon, specification, budget, progress};
  const std::size_t attempt_bytes = history.operations().size() * bytes_per_operation;
  progress.looked_ahead_to = none;
  budget.make_room(attempt_bytes);
  Attempt thorough(task, {});
  Outcome outcome = thorough.run(budget.limits().patience);
  if (outcome == Outcome::paused) {
    budget.make_room(attempt_bytes);
    outcome = take_turns(task, thorough);
  }
  if (outcome == Outcome::exhausted && progress.looked_ahead_to == none) {
    progress.looked_ahead_to = thorough.looked_ahead_to();
  }
  return outcome == Outcome::explained;
}

}  // namespace netrefine
