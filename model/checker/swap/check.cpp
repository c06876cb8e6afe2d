#include "model/checker/swap/check.hpp"

#include <array>
#include <span>
#include <unordered_set>

#include "model/checker/decide.hpp"
#include "model/checker/swap/history.hpp"
#include "model/checker/swap/report.hpp"
#include "model/checker/swap/specification.hpp"

namespace netrefine {
namespace {

constexpr std::size_t read_ahead_events = 8;

// An unknown store can have held anything that begins with what the first swap received.
Bytes first_reply(const SwapHistory& swaps, OperationIndex first) {
  Id reply = swaps.initial();
  for (const Sighting& sighting : swaps.history().sightings()) {
    if (swaps.initial() == unknown_store && sighting.operation == first) reply = sighting.reply;
  }
  Bytes bytes(swaps.messages().bytes(reply));
  bytes.resize(swaps.messages().message_size(), '0');
  return bytes;
}

void tell_explanation(const SwapHistory& swaps, const std::vector<Step>& order,
                      const EventSink& sink) {
  if (order.empty()) return;
  std::unordered_set<ConnId> connected;
  Bytes store = first_reply(swaps, order.front().operation);
  for (const Step& step : order) {
    const ConnId conn = swaps.conn_of(step.operation);
    const Bytes request(swaps.messages().bytes(step.state));
    if (connected.insert(conn).second) sink({.kind = EventKind::connect, .conn = conn});
    sink({.kind = EventKind::to_server, .conn = conn, .bytes = request});
    sink({.kind = EventKind::from_server, .conn = conn, .bytes = store});
    store = request;
  }
}

Report check(const SwapHistory& swaps, Budget& budget, const EventSink& explanation) {
  SwapSpecification specification(swaps);
  const Decision decision = decide(swaps.history(), specification, budget);
  Report report = swap_report(swaps, decision);
  if (explanation && report.verdict == Verdict::explained) {
    tell_explanation(swaps, decision.order, explanation);
  }
  return report;
}

}  // namespace

Report check_swaps(TraceReader& reader, Budget& budget, const EventSink& explanation) {
  SwapHistory swaps(reader.header(), budget);
  // Reading a few events ahead hides the cache miss that each new message costs in a large trace.
  std::array<Event, read_ahead_events> ahead;
  for (std::size_t count = ahead.size(); count == ahead.size();) {
    for (count = 0; count < ahead.size() && reader.next(ahead[count]); ++count) {
      swaps.expect(ahead[count]);
    }
    for (const Event& event : std::span(ahead).first(count)) {
      swaps.add(event);
    }
  }
  return check(swaps, budget, explanation);
}

Report check_swaps(const Trace& trace, Budget& budget, const EventSink& explanation) {
  SwapHistory swaps(trace.header, budget);
  for (const Event& event : trace.events) {
    swaps.add(event);
  }
  return check(swaps, budget, explanation);
}

}  // namespace netrefine
