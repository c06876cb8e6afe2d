// Holds each shortcut of the search to the exhaustive check, in verdict and line, on traces made
// to tempt them; and on larger traces to a search that takes none.
#include <algorithm>
#include <cstdio>
#include <map>
#include <sstream>

#include "model/checker/decide.hpp"
#include "model/checker/swap/check.hpp"
#include "model/checker/swap/specification.hpp"
#include "model/run/dice.hpp"
#include "model/spec/explanations.hpp"
#include "model/spec/swap.hpp"
#include "model/tests/cmocka.hpp"
#include "model/tests/every_move.hpp"
#include "model/tests/seeds.hpp"
#include "model/trace/writer.hpp"

namespace {
using namespace netrefine;
using enum EventKind;

constexpr double patient_seconds = 600;

// Two-byte messages with few first bytes, so that half a reply fits several. Some clients stop
// reading, perhaps in mid-reply, and the server now and then hands out the wrong one.
class TrickyTrace {
 public:
  TrickyTrace(std::uint64_t seed, std::size_t swaps, std::size_t most_clients,
              bool restarts = false)
      : dice_(seed),
        swaps_left_(swaps),
        first_bytes_(1 + dice_.below(3)),
        last_bytes_(dice_.one_in(3) ? 0 : 1 + dice_.below(3)),
        deepest_pipeline_(1 + dice_.below(3)),
        clients_(2 + dice_.below(most_clients - 1)) {
    trace_.header = swap_header(2);
    trace_.header.initial_unknown = dice_.one_in(5);
    if (trace_.header.initial_unknown) known_ = {store_ = message()};
    for (ConnId conn = 0; conn < clients_.size(); ++conn) {
      emit(connect, conn, "");
      if (dice_.one_in(2)) clients_[conn].bytes_to_read = dice_.below(4);
    }
    for (std::size_t turn = 0; turn < 4 * swaps; ++turn) {
      if (restarts && dice_.one_in(swaps)) restart_server();
      if (dice_.one_in(2)) send(dice_.below(clients_.size()));
      serve(clients_[dice_.below(clients_.size())], swaps);
      read(dice_.below(clients_.size()));
    }
  }

  const Trace& trace() const { return trace_; }

 private:
  struct Client {
    Bytes requests;
    Bytes replies;
    std::size_t bytes_to_read = SIZE_MAX;
  };

  Bytes message() {
    const std::size_t last = last_bytes_ > 0 ? dice_.below(last_bytes_) : known_.size();
    return {static_cast<char>('0' + dice_.below(first_bytes_)), static_cast<char>('0' + last)};
  }

  void emit(EventKind kind, ConnId conn, const Bytes& bytes) {
    const auto line = static_cast<Line>(trace_.events.size() + 2);
    trace_.events.push_back(
        {.kind = kind, .conn = first_conn_ + conn, .bytes = bytes, .line = line});
  }

  void restart_server() {
    emit(restart, 0, "");
    first_conn_ += clients_.size();
    for (ConnId conn = 0; conn < clients_.size(); ++conn) {
      emit(connect, conn, "");
      clients_[conn] = {};
    }
  }

  void send(ConnId conn) {
    Bytes bytes;
    for (auto left = 1 + dice_.below(deepest_pipeline_); left > 0 && swaps_left_ > 0; --left) {
      bytes += known_.emplace_back(message());
      --swaps_left_;
    }
    clients_[conn].requests += bytes;
    if (!bytes.empty()) emit(to_server, conn, bytes);
  }

  void serve(Client& client, std::size_t swaps_per_lie) {
    if (client.requests.empty()) return;
    const bool lies = dice_.one_in(swaps_per_lie / 2);
    client.replies += lies ? known_[dice_.below(known_.size())] : store_;
    if (!lies || dice_.one_in(2)) store_ = client.requests.substr(0, 2);
    client.requests.erase(0, 2);
  }

  void read(ConnId conn) {
    Client& client = clients_[conn];
    const std::size_t available = std::min(client.replies.size(), client.bytes_to_read);
    if (available == 0) return;
    const std::size_t count = dice_.part_of(available);
    emit(from_server, conn, client.replies.substr(0, count));
    client.replies.erase(0, count);
    client.bytes_to_read -= count;
  }

  Dice dice_;
  std::size_t swaps_left_;
  std::size_t first_bytes_;
  std::size_t last_bytes_;  // 0 makes all messages distinct
  std::size_t deepest_pipeline_;
  std::vector<Client> clients_;
  Bytes store_ = "00";
  std::vector<Bytes> known_ = {store_};
  ConnId first_conn_ = 0;
  Trace trace_;
};

// Swapping as any other protocol would present it.
class GeneralShortcutsOnly : public SwapSpecification {
 public:
  using SwapSpecification::SwapSpecification;
  void effects(Id request, Id reply, std::vector<Effect>& promised) override {
    if (SwapMessages::is_whole(reply)) {
      promised.push_back(reads(reply, Change::write, request));
    } else {
      promised.push_back({.depends = reply != none, .change = Change::write, .value = request});
    }
  }
  std::vector<Id> initial_values() override { return {initial()}; }
  Time impossible_without_search(const History&) override { return none; }
  void complete_replies(Position&, Budget&) override {}
  std::unique_ptr<Guide> guide(const Position& position, const Tactic& tactic,
                               Budget& budget) override {
    return general_guide(position, *this, tactic, budget);
  }
};

class NoShortcuts : public GeneralShortcutsOnly {
 public:
  using GeneralShortcutsOnly::GeneralShortcutsOnly;
  std::unique_ptr<Guide> guide(const Position& position, const Tactic&, Budget&) override {
    return std::make_unique<EveryMove>(position);
  }
};

// 0 if the trace is explained.
template <typename Swapping>
Line impossible_line(const Trace& trace, std::size_t patience) {
  Budget budget({.seconds = patient_seconds, .patience = patience});
  SwapHistory swaps(trace.header, budget);
  for (const Event& event : trace.events) {
    swaps.add(event);
  }
  Swapping specification(swaps);
  const Decision decision = decide(swaps.history(), specification, budget);
  assert_false(decision.out_of_budget.has_value());
  if (decision.verdict == Verdict::explained) return 0;
  return swaps.history().sightings()[decision.impossible].line;
}

void expect_line(const Trace& trace, Line found, Line right) {
  if (found != right) {
    std::ostringstream text;
    write_trace(text, trace);
    std::fputs(text.str().c_str(), stderr);
  }
  assert_int_equal(found, right);
}

// No patience makes even these small searches change tactics.
void expect_all_searches_to_find(const Trace& trace, Line line) {
  Budget budget({.seconds = patient_seconds});
  expect_line(trace, check_swaps(trace, budget).line, line);
  expect_line(trace, impossible_line<SwapSpecification>(trace, 0), line);
  expect_line(trace, impossible_line<GeneralShortcutsOnly>(trace, 0), line);
}

void every_search_agrees_with_the_exhaustive_check(void**) {
  const std::uint64_t count = seeds(2000);
  std::uint64_t violations = 0;
  for (std::uint64_t seed = 0; seed < count; ++seed) {
    const Trace trace = TrickyTrace(seed, 4 + seed % 3, 4).trace();
    Budget budget({.seconds = patient_seconds});
    const Report report = check_exhaustively(trace, budget);
    assert_true(report.verdict != Verdict::undecided);
    const Line line = report.line;
    violations += line > 0;
    expect_line(trace, impossible_line<NoShortcuts>(trace, SIZE_MAX), line);
    expect_all_searches_to_find(trace, line);
  }
  assert_in_range(violations, count / 5, count * 4 / 5);
}

void shortcuts_change_no_answer_on_larger_traces(void**) {
  const std::uint64_t count = seeds(10000);
  std::uint64_t violations = 0;
  for (std::uint64_t seed = 0; seed < count; ++seed) {
    const Trace trace = TrickyTrace(~seed, 6 + seed % 12, 7).trace();
    const Line line = impossible_line<NoShortcuts>(trace, SIZE_MAX);
    violations += line > 0;
    expect_all_searches_to_find(trace, line);
  }
  assert_in_range(violations, count / 5, count * 4 / 5);
}

void restarts_are_judged_as_the_exhaustive_check_judges_them(void**) {
  const std::uint64_t count = seeds(1500);
  std::uint64_t violations = 0;
  for (std::uint64_t seed = 0; seed < count; ++seed) {
    const Trace trace = TrickyTrace(seed, 5 + seed % 3, 3, true).trace();
    Budget budget({.seconds = patient_seconds});
    const Line line = check_exhaustively(trace, budget).line;
    violations += line > 0;
    expect_line(trace, check_swaps(trace, budget).line, line);
    expect_line(trace, impossible_line<SwapSpecification>(trace, 0), line);
  }
  assert_in_range(violations, count / 10, count * 4 / 5);
}

std::map<ConnId, Bytes> streams(const std::vector<Event>& events, EventKind kind) {
  std::map<ConnId, Bytes> bytes;
  for (const Event& event : events) {
    if (event.kind == kind) bytes[event.conn] += event.bytes;
  }
  return bytes;
}

void an_explanation_is_linear_and_gives_each_client_what_it_saw(void**) {
  for (std::uint64_t seed = 0; seed < seeds(1000); ++seed) {
    const Trace trace = TrickyTrace(seed, 12, 5).trace();
    Trace linear{trace.header, {}};
    Budget budget({.seconds = patient_seconds});
    const auto keep = [&](const Event& event) { linear.events.push_back(event); };
    if (check_swaps(trace, budget, keep).verdict != Verdict::explained) {
      assert_true(linear.events.empty());
      continue;
    }
    assert_true(check_exhaustively(linear, budget).verdict == Verdict::explained);
    for (const auto& [conn, seen] : streams(trace.events, from_server)) {
      assert_true(streams(linear.events, from_server)[conn].starts_with(seen));
    }
    for (const auto& [conn, swapped] : streams(linear.events, to_server)) {
      assert_true(streams(trace.events, to_server)[conn].starts_with(swapped));
    }
  }
}

}  // namespace

int main() {
  const CMUnitTest tests[] = {
      cmocka_unit_test(every_search_agrees_with_the_exhaustive_check),
      cmocka_unit_test(shortcuts_change_no_answer_on_larger_traces),
      cmocka_unit_test(restarts_are_judged_as_the_exhaustive_check_judges_them),
      cmocka_unit_test(an_explanation_is_linear_and_gives_each_client_what_it_saw),
  };
  return cmocka_run_group_tests(tests, nullptr, nullptr);
}
