#include "model/checker/position.hpp"

#include <algorithm>
#include <cassert>

#include "model/checker/huge_pages.hpp"

namespace netrefine {
namespace {

// Zobrist hashing: a set is the exclusive or of its members' random numbers.
void toggle(Fingerprint& set, std::uint64_t member) {
  set.low ^= scramble(2 * member + 1);
  set.high ^= scramble(2 * member + 2);
}

}  // namespace

Position::Position(const History& history, Time horizon, Id initial)
    : history_(history), horizon_(horizon), initial_(initial) {
  const std::vector<Operation>& operations = history.operations();
  const std::size_t count =
      std::ranges::lower_bound(operations, horizon, {}, &Operation::sent) - operations.begin();
  reserve_in_huge_pages(facts_, count);
  facts_.resize(count);
  for (Time time = 0; time < horizon; ++time) {
    Facts& facts = facts_[sighted(time)];
    facts.reply = history.sightings()[time].reply;
    facts.deadline = std::min(facts.deadline, time);
  }
  for (OperationIndex op = size(); op-- > 0;) {
    if (conn(op) >= cursors_.size()) cursors_.resize(conn(op) + std::size_t{1});
    facts_[op].next_on_conn = cursor(op);
    cursors_[conn(op)].operation = op;
  }
  reserve_in_huge_pages(steps_, count);
  admit_sent_requests();
}

Fingerprint Position::fingerprint(std::uint64_t state_key) const {
  Fingerprint fingerprint = taken_;
  toggle(fingerprint, (std::uint64_t{1} << 32) + state_key);
  return fingerprint;
}

void Position::take(Step step) {
  assert(is_ready(step.operation));
  steps_.push_back(step);
  toggle(taken_, step.operation);
  move_cursor(cursors_[conn(step.operation)], next_on_conn(step.operation));
  while (now_ < horizon_ && is_taken(sighted(now_))) {
    ++now_;
  }
  admit_sent_requests();
}

void Position::undo() {
  const OperationIndex op = steps_.back().operation;
  steps_.pop_back();
  toggle(taken_, op);
  move_cursor(cursors_[conn(op)], op);
  now_ = std::min(now_, deadline(op));
}

void Position::move_cursor(Cursor& cursor, OperationIndex op) {
  if (cursor.slot != none) {
    std::vector<OperationIndex>& waiting = waiting_like(cursor.operation);
    waiting[cursor.slot] = waiting.back();
    cursors_[conn(waiting.back())].slot = cursor.slot;
    waiting.pop_back();
  }
  cursor = {.operation = op, .slot = none};
  if (op < admitted_) {
    cursor.slot = static_cast<std::uint32_t>(waiting_like(op).size());
    waiting_like(op).push_back(op);
  }
}

void Position::admit_sent_requests() {
  while (admitted_ < size() && sent(admitted_) <= now_) {
    const OperationIndex op = admitted_++;
    if (op == cursor(op)) move_cursor(cursors_[conn(op)], op);
  }
}

}  // namespace netrefine
