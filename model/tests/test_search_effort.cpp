// Large traces of the shapes that make a search explode. Work is counted, not timed.
#include <utility>
#include <vector>

#include "model/checker/swap/check.hpp"
#include "model/run/dice.hpp"
#include "model/spec/swap.hpp"
#include "model/tests/cmocka.hpp"
#include "model/tests/traffic.hpp"

namespace {
using namespace netrefine;
using enum EventKind;

constexpr std::size_t swaps = 20'000;

std::uint64_t work_to_find(Verdict verdict, const Trace& trace) {
  Budget budget({.seconds = 120});
  const Report report = check_swaps(trace, budget);
  assert_true(report.verdict == verdict && report.shortest);
  return budget.spent();
}

void distinct_messages_cost_a_few_steps_each(void**) {
  for (const Bug bug : {Bug::nothing, Bug::garbled_reply, Bug::lost_store, Bug::late_store}) {
    for (const double abandoned : {0.0, 0.01, 0.3}) {
      const Trace trace =
          trace_of({.swaps = swaps, .clients = 20, .abandoned = abandoned, .bug = bug});
      // A lost store may pass for a request that never took effect, but not with these seeds.
      const Verdict verdict = bug == Bug::nothing ? Verdict::explained : Verdict::violation;
      assert_in_range(work_to_find(verdict, trace), swaps / 2, 10 * swaps);
    }
  }
}

void a_crowd_cut_off_in_mid_reply_is_decided(void**) {
  Trace trace = trace_of(
      {.swaps = swaps, .clients = 1000, .values = UINT64_MAX, .pipeline = 4, .short_reads = 0.9});
  trace.events.resize(trace.events.size() * 2 / 3);
  assert_in_range(work_to_find(Verdict::explained, trace), swaps / 2, 10'000'000);
}

// One-byte messages, from a right server that switches between its clients after every swap.
class Bursts {
 public:
  explicit Bursts(std::uint64_t seed) : dice_(seed) { trace_.header = swap_header(1); }

  const Trace& trace() const { return trace_; }

  void send(std::size_t clients, std::size_t depth, bool read) {
    std::vector<Bytes> requests(clients);
    std::vector<Bytes> replies(clients);
    for (std::size_t client = 0; client < clients; ++client) {
      while (requests[client].size() < depth) {
        requests[client] += static_cast<char>(dice_.below(256));
      }
      emit(connect, client, "");
      emit(to_server, client, requests[client]);
    }
    for (std::size_t left = clients * depth; left > 0;) {
      const std::size_t client = dice_.below(clients);
      if (replies[client].size() == depth) continue;
      replies[client] += std::exchange(store_, requests[client][replies[client].size()]);
      --left;
    }
    for (std::size_t client = 0; read && client < clients; ++client) {
      emit(from_server, client, replies[client]);
    }
    first_conn_ += clients;
  }

 private:
  void emit(EventKind kind, std::size_t client, const Bytes& bytes) {
    const auto line = static_cast<Line>(trace_.events.size() + 2);
    trace_.events.push_back(
        {.kind = kind, .conn = first_conn_ + client, .bytes = bytes, .line = line});
  }

  Dice dice_;
  char store_ = '0';
  ConnId first_conn_ = 0;
  Trace trace_;
};

void abandoned_pipelines_do_not_lead_the_search_astray(void**) {
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    Bursts bursts(seed);
    for (int flood = 0; flood < 3; ++flood) {
      bursts.send(1, 5000, false);
      bursts.send(1, 1, true);
    }
    for (int burst = 0; burst < 10; ++burst) {
      bursts.send(12, 16, true);
    }
    assert_in_range(work_to_find(Verdict::explained, bursts.trace()), 1, 2'000'000);
  }
}

}  // namespace

int main() {
  const CMUnitTest tests[] = {
      cmocka_unit_test(distinct_messages_cost_a_few_steps_each),
      cmocka_unit_test(a_crowd_cut_off_in_mid_reply_is_decided),
      cmocka_unit_test(abandoned_pipelines_do_not_lead_the_search_astray),
  };
  return cmocka_run_group_tests(tests, nullptr, nullptr);
}
