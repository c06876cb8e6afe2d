// How far an explanation has got: one cursor for each connection, and the specification's state.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/checker/history.hpp"

namespace netrefine {

struct Step {
  OperationIndex operation;
  Id state;  // after it
};

// The output function of SplitMix64 (Steele, Lea and Flood, 2014).
inline std::uint64_t scramble(std::uint64_t counter) {
  std::uint64_t bits = counter * 0x9e3779b97f4a7c15;
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
  return bits ^ bits >> 31;
}

// 128 bits that stand for a position.
struct Fingerprint {
  std::uint64_t low = 0;
  std::uint64_t high = 0;
  bool operator==(const Fingerprint&) const = default;
};

// Sees only the first `horizon` sightings of a history, and the requests sent before them.
class Position {
 public:
  Position(const History& history, Time horizon, Id initial);

  // What does not change.
  Time horizon() const { return horizon_; }
  OperationIndex size() const { return static_cast<OperationIndex>(facts_.size()); }
  std::size_t conn_count() const { return cursors_.size(); }
  std::uint32_t conn(OperationIndex op) const { return history_.operations()[op].conn; }
  Id request(OperationIndex op) const { return history_.operations()[op].request; }
  Time sent(OperationIndex op) const { return history_.operations()[op].sent; }
  OperationIndex sighted(Time time) const { return history_.sightings()[time].operation; }
  // These three may be `none`. The deadline is the first sighting of the reply.
  Id reply(OperationIndex op) const { return facts_[op].reply; }
  Time deadline(OperationIndex op) const { return facts_[op].deadline; }
  OperationIndex next_on_conn(OperationIndex op) const { return facts_[op].next_on_conn; }

  // Whether one event completed both this request and the next on its connection.
  bool is_sent_with_next(OperationIndex op) const {
    const OperationIndex next = next_on_conn(op);
    return next != none && sent(next) == sent(op) &&
           history_.operations()[next].line == history_.operations()[op].line;
  }

  const std::vector<Step>& steps() const { return steps_; }
  OperationIndex last_taken() const { return steps_.empty() ? none : steps_.back().operation; }
  Id state_at(std::size_t depth) const { return depth == 0 ? initial_ : steps_[depth - 1].state; }
  Id state() const { return state_at(steps_.size()); }
  Fingerprint fingerprint(std::uint64_t state_key) const;

  // The earliest deadline of an operation not yet taken. All sightings before it are explained,
  // and no request sent after it can take effect yet.
  Time now() const { return now_; }

  // The first operation not yet taken on the connection of `op`, or `none`.
  OperationIndex cursor(OperationIndex op) const { return cursors_[conn(op)].operation; }
  bool is_taken(OperationIndex op) const { return op < cursor(op); }
  bool is_ready(OperationIndex op) const { return op == cursor(op) && sent(op) <= now_; }

  template <typename Visit>
  void for_each_ready(bool answered, Visit visit) const {
    for (const OperationIndex op : waiting_[answered]) {
      if (sent(op) <= now_) visit(op);
    }
  }

  // Before any step: puts a fuller reply in the place of one that has begun.
  void complete_reply(OperationIndex op, Id reply) { facts_[op].reply = reply; }

  void take(Step step);  // of a ready operation
  void undo();

 private:
  struct Facts {
    Id reply = none;
    Time deadline = none;
    OperationIndex next_on_conn = none;
  };
  struct Cursor {
    OperationIndex operation = none;
    std::uint32_t slot = none;  // in waiting_
  };

  std::vector<OperationIndex>& waiting_like(OperationIndex op) {
    return waiting_[reply(op) != none];
  }
  void move_cursor(Cursor& cursor, OperationIndex op);
  void admit_sent_requests();

  const History& history_;
  Time horizon_;
  Id initial_;
  std::vector<Facts> facts_;
  std::vector<Cursor> cursors_;
  std::vector<Step> steps_;
  Fingerprint taken_;
  Time now_ = 0;

  // The operations under a cursor, unanswered and answered, among the first `admitted_`. Leaving
  // out connections that lie in the future keeps these as short as the concurrency.
  std::vector<OperationIndex> waiting_[2];
  OperationIndex admitted_ = 0;
};

}  // namespace netrefine
