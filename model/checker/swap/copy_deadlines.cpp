#include "model/checker/swap/copy_deadlines.hpp"

#include <algorithm>

#include "model/checker/swap/history.hpp"

namespace netrefine {

CopyDeadlines::CopyDeadlines(const Position& position, const std::vector<std::uint32_t>& readers,
                             Id first_stored)
    : position_(position) {
  const auto repeated = [](std::uint32_t count) { return count > 1; };
  if (std::ranges::none_of(readers, repeated)) return;
  std::uint32_t slot_count = 0;
  for (const std::uint32_t count : readers) {
    queues_.push_back({slot_count, slot_count});
    if (repeated(count)) slot_count += count;
  }
  readers_.resize(slot_count);
  slots_.resize(position.size(), none);
  std::vector<std::int32_t> spare_copies(slot_count);
  std::vector<std::int32_t> copies(readers.size(), first_stored == unknown_store);
  if (first_stored != unknown_store) ++copies[first_stored];
  OperationIndex unsent = 0;
  for (Time time = 0; time < position.horizon(); ++time) {
    for (; unsent < position.size() && position.sent(unsent) <= time; ++unsent) {
      ++copies[position.request(unsent)];
    }
    const OperationIndex op = position.sighted(time);
    const Id reply = position.reply(op);
    if (slots_[op] != none || !SwapMessages::is_whole(reply) || !repeated(readers[reply])) continue;
    slots_[op] = queues_[reply].end++;
    readers_[slots_[op]] = op;
    // A shortage from the start is left for the search to reach, so that it learns how far it gets.
    spare_copies[slots_[op]] = std::max(0, --copies[reply]);
  }
  spare_copies_ = RangeMinimum(spare_copies);
}

std::uint32_t CopyDeadlines::end_of_those_passed_over(Id message) const {
  return std::min(slots_[position_.last_taken()], queues_[message].end);
}

bool CopyDeadlines::after_step(Id message) {
  if (queues_.empty()) return true;
  Queue& queue = queues_[message];
  spare_copies_.add(queue.first_left, end_of_those_passed_over(message), -1);
  while (queue.first_left < queue.end && position_.is_taken(readers_[queue.first_left])) {
    ++queue.first_left;
  }
  return spare_copies_.least() >= 0;
}

void CopyDeadlines::before_undo(Id message) {
  if (queues_.empty()) return;
  Queue& queue = queues_[message];
  queue.first_left = std::min(queue.first_left, slots_[position_.last_taken()]);
  spare_copies_.add(queue.first_left, end_of_those_passed_over(message), +1);
}

}  // namespace netrefine
