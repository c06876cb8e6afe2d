// The search, and the exploration of faulty models. harness/tests/model explores faulty servers.
#include <algorithm>
#include <new>

#include "model/checker/swap/check.hpp"
#include "model/explore/explore_model.hpp"
#include "model/spec/swap.hpp"
#include "model/tests/cmocka.hpp"
#include "model/trace/writer.hpp"

namespace {
using namespace netrefine;

std::vector<Event> steps(std::size_t count) {
  return std::vector<Event>(count);
}

long length_of(const Exploration& found) {
  return found.counterexample ? std::ranges::count(found.counterexample->events, '\n') : -1;
}

// The implementation model, but for what `spoil(before, after)` does after each turn.
LoopBody spoiled_by(const auto& spoil) {
  return [spoil](impl::Parameters parameters, const impl::State& before) {
    return select_loop_body(parameters, before).bind([=](impl::State after) {
      spoil(before, after);
      return itree::ret<impl::ImplE>(after);
    });
  };
}

Exploration explore(std::size_t clients, std::size_t swaps, const LoopBody& body) {
  Budget budget({.seconds = 600});
  return explore_model({clients, swaps, {.message_size = 2, .batch = 1}}, budget, body);
}

void assert_the_checker_rejects_its_last_event(const Exploration& found, long length) {
  assert_int_equal(length_of(found), length);
  const Header header = swap_header(2);
  TraceReader reader(text_input(to_json(header).str() + '\n' + found.counterexample->events),
                     is_swap);
  Budget budget;
  const Report report = check_swaps(reader, budget);
  assert_true(report.verdict == Verdict::violation);
  assert_int_equal(report.line, 1 + length);
}

void equal_states_are_expanded_once(void**) {
  Budget budget;
  Search search(budget);
  std::size_t expanded = 0;
  const Exploration found = search.run("000", [&](std::string_view corner) {
    ++expanded;
    for (std::size_t axis = 0; axis < corner.size(); ++axis) {
      std::string neighbour(corner);
      neighbour[axis] ^= 1;
      search.reach(neighbour, steps(axis));
    }
  });
  assert_int_equal(expanded, 8);
  assert_int_equal(found.states, 8);
  assert_int_equal(found.turns, 8 * 3);
}

void the_counterexample_has_the_fewest_events_not_the_fewest_turns(void**) {
  Budget budget;
  Search search(budget);
  const Exploration found = search.run("start", [&](std::string_view state) {
    if (state == "start") {
      search.fail({Fault::violation, "found first"}, steps(5));
      search.reach("brink", steps(4));
      search.reach("short cut", steps(1));
    }
    if (state == "short cut") search.reach("brink", steps(1));
    if (state == "brink") search.fail({Fault::violation, "shortest"}, steps(1));
  });
  assert_int_equal(length_of(found), 3);
}

void a_search_that_runs_out_of_memory_is_cut_short(void**) {
  Budget budget;
  assert_true(Search(budget).run("", [](auto) { throw std::bad_alloc(); }).cut_short.has_value());
}

void a_model_that_never_stores_fails_at_the_second_reply(void**) {
  const LoopBody forgetful = spoiled_by([](const impl::State& before, impl::State& after) {
    after.last_full_msg = before.last_full_msg;
  });
  assert_int_equal(length_of(explore(1, 1, forgetful)), -1);
  assert_the_checker_rejects_its_last_event(explore(1, 2, forgetful), 5);
}

void a_model_whose_accept_resets_the_store_fails_only_with_two_clients(void**) {
  const LoopBody resetting = spoiled_by([](const impl::State& before, impl::State& after) {
    if (after.conns->size() > before.conns->size()) after.last_full_msg = initial_store(2);
  });
  assert_int_equal(length_of(explore(1, 2, resetting)), -1);
  assert_the_checker_rejects_its_last_event(explore(2, 1, resetting), 6);
}

}  // namespace

int main() {
  const CMUnitTest tests[] = {
      cmocka_unit_test(equal_states_are_expanded_once),
      cmocka_unit_test(the_counterexample_has_the_fewest_events_not_the_fewest_turns),
      cmocka_unit_test(a_search_that_runs_out_of_memory_is_cut_short),
      cmocka_unit_test(a_model_that_never_stores_fails_at_the_second_reply),
      cmocka_unit_test(a_model_whose_accept_resets_the_store_fails_only_with_two_clients),
  };
  return cmocka_run_group_tests(tests, nullptr, nullptr);
}
