#include "model/checker/guide.hpp"

#include <algorithm>
#include <utility>

namespace netrefine {

// An explanation that takes the less urgent of two equal operations first stays one if the two
// trade places, provided that nothing behind it on its connection can fall between them.
void keep_the_urgent_of_equals(const Position& position, std::vector<OperationIndex>& ready) {
  const auto kind = [&](OperationIndex op) {
    return std::pair(position.request(op), position.reply(op));
  };
  const auto urgency = [&](OperationIndex op) { return std::pair(position.deadline(op), op); };
  std::ranges::sort(ready, {}, [&](OperationIndex op) { return std::pair(kind(op), urgency(op)); });
  std::size_t kept = 0;
  OperationIndex urgent = none;
  for (const OperationIndex op : ready) {
    if (urgent == none || kind(op) != kind(urgent)) urgent = op;
    const OperationIndex next = position.next_on_conn(op);
    const bool holds_up_next = next != none && position.sent(next) <= position.deadline(urgent);
    if (op == urgent || holds_up_next) ready[kept++] = op;
  }
  ready.resize(kept);
}

}  // namespace netrefine
