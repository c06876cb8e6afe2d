#include "model/checker/swap/specification.hpp"

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <utility>

#include "model/checker/swap/guide.hpp"
#include "model/spec/swap.hpp"

namespace netrefine {
namespace {

// The messages that were stored more often than whole replies show them, in the order of their
// bytes.
std::vector<Id> spare_messages(const Position& position, const SwapMessages& messages,
                               Budget& budget) {
  std::vector<std::int32_t> copies(messages.count());
  ++copies[position.state()];
  for (OperationIndex op = 0; op < position.size(); ++op) {
    ++copies[position.request(op)];
    if (SwapMessages::is_whole(position.reply(op))) --copies[position.reply(op)];
  }
  std::vector<Id> spare;
  for (Id message = 0; message < copies.size(); ++message) {
    if (copies[message] > 0) spare.push_back(message);
  }
  std::ranges::sort(spare, {}, [&](Id message) {
    budget.spend();
    return messages.bytes(message);
  });
  return spare;
}

}  // namespace

void SwapSpecification::step(Id state, Id request, Id reply, std::vector<Id>& next) {
  const SwapStep<Id> step = swap_step(state, request);
  if (step.reply == unknown_store || swaps_.messages().fits(reply, step.reply)) {
    next.push_back(step.store);
  }
}

// A message cannot have come back more often than it has been sent.
Time SwapSpecification::impossible_without_search(const History& history) {
  std::vector<std::uint32_t> copies(swaps_.messages().count());
  bool may_be_initial = initial() == unknown_store;
  if (!may_be_initial) ++copies[initial()];
  auto request = history.operations().begin();
  for (Time time = 0; time < history.end(); ++time) {
    for (; request != history.operations().end() && request->sent <= time; ++request) {
      ++copies[request->request];
    }
    const Id reply = history.sightings()[time].reply;
    if (!SwapMessages::is_whole(reply)) continue;
    if (copies[reply] > 0) {
      --copies[reply];
    } else if (!std::exchange(may_be_initial, false)) {
      return time;
    }
  }
  return none;
}

// A part of a reply can only show a message with a copy to spare, and often just one of those fits.
void SwapSpecification::complete_replies(Position& position, Budget& budget) {
  std::vector<OperationIndex> partial;
  for (OperationIndex op = 0; op < position.size(); ++op) {
    if (SwapMessages::is_part(position.reply(op))) partial.push_back(op);
  }
  if (partial.empty() || initial() == unknown_store) return;
  const SwapMessages& messages = swaps_.messages();
  const std::vector<Id> spare = spare_messages(position, messages, budget);
  for (const OperationIndex op : partial) {
    const std::string_view seen = messages.bytes(position.reply(op));
    const auto start = [&](Id message) { return messages.bytes(message).substr(0, seen.size()); };
    const auto first = std::ranges::lower_bound(spare, seen, {}, start);
    if (std::ranges::upper_bound(spare, seen, {}, start) - first == 1) {
      position.complete_reply(op, *first);
    }
  }
}

std::unique_ptr<Guide> SwapSpecification::guide(const Position& position, const Tactic& tactic,
                                                Budget& budget) {
  return swap_guide(position, swaps_, tactic, budget);
}

}  // namespace netrefine
