// Tells the search which operations are worth trying. The search checks every step against the
// specification and the order of the trace, so a guide cannot make it accept a trace wrongly; but
// a guide that left out too much would raise a false alarm. docs/search.md argues each omission.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "model/checker/budget.hpp"
#include "model/checker/position.hpp"
#include "model/checker/tactic.hpp"

namespace netrefine {

class Specification;

struct Move {
  OperationIndex operation;
  // If not `none`, this unanswered request goes first, after what is left before it on its
  // connection. Their steps must have one outcome each.
  OperationIndex supplier = none;
  std::uint32_t outcome = 0;  // which of the states that the operation's step allows
};

class Guide {
 public:
  virtual ~Guide() = default;

  // These two append moves, the most promising first. If an explanation can be completed from
  // here, one of them must lead to one. The second is for what is costly and seldom needed; it is
  // called once the first moves have failed, unless first_moves said that they were all.
  virtual bool first_moves(std::vector<Move>& moves) = 0;
  virtual void more_moves(std::vector<Move>& /*moves*/) {}

  // Called after each step. False if it is no use to go on from here.
  virtual bool after_step() { return true; }
  virtual void before_undo() {}

  // Stands for the state when dead ends are remembered. States with the same future may share it.
  virtual std::uint64_t state_key(Id state) { return state; }

  // The choices made at this depth and beyond lost nothing, and need not be revisited.
  virtual std::size_t settled_depth() const { return SIZE_MAX; }

  // The latest sighting for whose sake a move was left out, or `none`. If there is no explanation,
  // the shortest prefix without one is likely to end there.
  virtual Time looked_ahead_to() const { return none; }
};

// For any specification. It looks ahead as far as the declared effects allow.
std::unique_ptr<Guide> general_guide(const Position& position, Specification& specification,
                                     const Tactic& tactic, Budget& budget);

// For a queue of distinct values whose clients do not pipeline; otherwise null.
std::unique_ptr<Guide> queue_guide(const Position& position, Specification& specification);

// Drops each ready operation that an equal one can stand in for.
void keep_the_urgent_of_equals(const Position& position, std::vector<OperationIndex>& ready);

}  // namespace netrefine
