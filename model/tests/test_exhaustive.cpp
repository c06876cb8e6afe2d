// Holds the fast checker to the definition of network refinement.
#include <algorithm>
#include <sstream>

#include "model/checker/swap/check.hpp"
#include "model/itree/relations.hpp"
#include "model/run/clients.hpp"
#include "model/spec/explanations.hpp"
#include "model/spec/swap.hpp"
#include "model/tests/cmocka.hpp"
#include "model/trace/writer.hpp"

namespace {
using namespace netrefine;
using enum EventKind;

constexpr std::uint64_t seeds = 4000;

Trace numbered(Trace trace) {
  Line line = 1;
  for (Event& event : trace.events) {
    event.line = ++line;
  }
  return trace;
}

Report decide(std::size_t message_size, std::vector<Event> events) {
  Trace trace{{}, std::move(events)};
  trace.header = swap_header(message_size);
  Budget budget;
  return check_exhaustively(numbered(trace), budget);
}

// A run of the implementation model. Folding its bytes onto a few letters makes equal messages,
// and cutting it short leaves partial replies and unanswered requests.
Trace right_trace(Dice& dice) {
  const std::size_t clients = 1 + dice.below(4);
  const Workload workload{clients, 1 + dice.below(6 / clients), 1 + dice.below(3), dice.one_in(3)};
  const std::size_t letters = dice.one_in(3) ? 64 : 2 + dice.below(2);
  const auto fold = [letters](char byte) { return char('0' + std::uint8_t(byte) % letters); };
  const ConnId deaf = dice.below(2 * clients);

  Trace trace;
  trace.header = swap_header(workload.message_size);
  trace.header.initial_unknown = dice.one_in(8);
  const auto record = [&](Side side, Event event) {
    std::ranges::transform(event.bytes, event.bytes.begin(), fold);
    if (side == Side::server || (event.kind == from_server && event.conn == deaf)) return;
    trace.events.push_back(event);
  };
  const Bytes initial(workload.message_size, static_cast<char>(trace.header.initial_unknown));
  Simulation simulation({workload.message_size, 1 + dice.below(2)}, initial, dice, record);
  play_clients(workload, dice, simulation);
  trace.events.resize(dice.part_of(trace.events.size()));
  return trace;
}

void damage(Trace& trace, Dice& dice) {
  std::vector<std::size_t> transfers;
  for (std::size_t i = 0; i < trace.events.size(); ++i) {
    if (moves_bytes(trace.events[i])) transfers.push_back(i);
  }
  if (transfers.empty()) return;
  const auto pick = [&] {
    return trace.events.begin() + long(transfers[dice.below(transfers.size())]);
  };
  const auto one = pick(), other = pick();
  switch (dice.below(5)) {
    case 0:
      one->bytes[dice.below(one->bytes.size())] ^= 1;
      break;
    case 1:
      std::swap(one->bytes, other->bytes);
      break;
    case 2:
      trace.events.erase(one);
      break;
    case 3:
      trace.events.insert(one, Event(*one));
      break;
    default:  // a delay, which cannot move an event before its connect
      std::rotate(std::min(one, other), std::min(one, other) + 1, std::max(one, other) + 1);
  }
}

Verdict agreed_verdict(const Trace& unnumbered) {
  const Trace trace = numbered(unnumbered);
  Budget budget({.seconds = 600});
  const Report definition = check_exhaustively(trace, budget);
  const Report fast = check_swaps(trace, budget);
  if (fast.verdict != definition.verdict || fast.line != definition.line) {
    std::ostringstream text;
    write_trace(text, trace);
    std::fputs(text.str().c_str(), stderr);
  }
  assert_true(definition.verdict != Verdict::undecided);
  assert_int_equal(int(fast.verdict), int(definition.verdict));
  assert_int_equal(fast.line, definition.line);
  return definition.verdict;
}

void both_checks_explain_every_run_of_the_model(void**) {
  for (std::uint64_t seed = 0; seed < seeds / 2; ++seed) {
    Dice dice(seed);
    assert_true(agreed_verdict(right_trace(dice)) == Verdict::explained);
  }
}

void both_checks_give_a_damaged_trace_the_same_verdict_and_line(void**) {
  std::uint64_t violations = 0;
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    Dice dice(~seed);
    Trace trace = right_trace(dice);
    do {
      damage(trace, dice);
    } while (dice.one_in(3));
    violations += agreed_verdict(trace) == Verdict::violation;
  }
  assert_true(violations > seeds / 4 && violations < seeds * 3 / 4);
}

void the_network_may_let_a_later_request_win(void**) {
  const Report report = decide(1, {{connect, 0},
                                   {connect, 1},
                                   {to_server, 0, "a"},
                                   {to_server, 1, "b"},
                                   {from_server, 0, "b"},
                                   {from_server, 1, "0"}});
  assert_true(report.verdict == Verdict::explained);
}

void the_first_byte_of_a_reply_fixes_the_order(void**) {
  const Report report = decide(2, {{connect, 0},
                                   {connect, 1},
                                   {to_server, 0, "aa"},
                                   {from_server, 0, "0"},
                                   {to_server, 1, "0b"},
                                   {from_server, 0, "b"}});
  assert_true(report.verdict == Verdict::violation);
  assert_int_equal(report.line, 7);
}

void the_linear_specification_swaps_only_on_accepted_connections(void**) {
  const itree::Event<spec::ObsConnect> connects{{}, 7};
  const itree::Event<spec::ObsMsgToServer> request{{7}, "a"};
  const itree::Event<spec::ObsMsgFromServer> zero{{7, "0"}, {}}, echo{{7, "a"}, {}};
  assert_true(is_trace(spec::linear_spec("0"), {connects, request, zero, request, echo}));
  assert_false(is_trace(spec::linear_spec("0"), {connects, request, echo}));
  assert_false(is_trace(spec::linear_spec("0"), {connects, request, request}));
  assert_false(is_trace(spec::linear_spec("0"), {request}));
}

void the_network_delivers_only_what_was_sent_and_in_order(void**) {
  Network network;
  assert_false(network.client_transition({NetworkEvent::to_server, 0, "ab"}));
  assert_false(network.server_transition({NetworkEvent::new_connection, 0}));
  assert_true(network.client_transition({NetworkEvent::new_connection, 0}));
  assert_true(network.client_transition({NetworkEvent::to_server, 0, "ab"}));
  assert_false(network.server_transition({NetworkEvent::to_server, 0, "a"}));
  assert_false(network.server_transition({NetworkEvent::from_server, 0, "x"}));
  assert_true(network.server_transition({NetworkEvent::new_connection, 0}));
  assert_false(network.server_transition({NetworkEvent::to_server, 0, "b"}));
  assert_true(network.server_transition({NetworkEvent::to_server, 0, "a"}));
  assert_true(network.server_transition({NetworkEvent::from_server, 0, "x"}));
  assert_false(network.client_transition({NetworkEvent::from_server, 0, "xy"}));
  assert_true(network.client_transition({NetworkEvent::from_server, 0, "x"}));
}

}  // namespace

int main() {
  const CMUnitTest tests[] = {
      cmocka_unit_test(the_network_delivers_only_what_was_sent_and_in_order),
      cmocka_unit_test(the_linear_specification_swaps_only_on_accepted_connections),
      cmocka_unit_test(the_network_may_let_a_later_request_win),
      cmocka_unit_test(the_first_byte_of_a_reply_fixes_the_order),
      cmocka_unit_test(both_checks_explain_every_run_of_the_model),
      cmocka_unit_test(both_checks_give_a_damaged_trace_the_same_verdict_and_line),
  };
  return cmocka_run_group_tests(tests, nullptr, nullptr);
}
