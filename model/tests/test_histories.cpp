// The shipped models on made-up histories: small ones against brute force, and large ones for the
// work that they take, which is counted and not timed.
#include <algorithm>
#include <sstream>

#include "model/jepsen/keyed_history.hpp"
#include "model/run/dice.hpp"
#include "model/tests/brute_force.hpp"
#include "model/tests/cmocka.hpp"
#include "model/tests/seeds.hpp"
#include "model/tests/workload.hpp"

namespace {
using namespace netrefine;

std::string text_of(const HistoryWorkload& workload) {
  std::ostringstream text;
  write_history(text, workload);
  return text.str();
}

struct Checked {
  Checked(const std::string& text, ModelKind model)
      : reader(text_input(text)),
        history(reader, model, budget),
        decisions(history.decide(budget)) {}

  Line line(std::size_t key, Time time) {
    return time == none ? none : history.keys()[key].history.sightings()[time].line;
  }
  Line line() { return line(decisions.culprit, decisions.of_keys[decisions.culprit].impossible); }

  Budget budget{{.seconds = 6000}};
  HistoryReader reader;
  KeyedHistory history;
  Decisions decisions;
};

void replace_one(std::string& text, std::string_view old, std::string_view with, Dice& dice) {
  const std::size_t at = text.find(old, dice.below(text.size()));
  if (at != std::string::npos) text.replace(at, old.size(), with);
}

void small_histories_get_the_line_that_brute_force_finds(void**) {
  const std::uint64_t count = seeds(3000);
  std::uint64_t violations = 0;
  for (std::uint64_t seed = 0; seed < count; ++seed) {
    Dice dice(seed);
    const auto model = static_cast<ModelKind>(seed % 3);
    const std::size_t keys = 1 + dice.one_in(4);
    std::string text =
        text_of({.model = model,
                 .seed = seed,
                 .operations = 6 + dice.below(model == ModelKind::a_register ? 10 : 6),
                 .clients = 2 + dice.below(5),
                 .keys = keys,
                 .values = dice.one_in(3) ? 3U : 0U,
                 .write_percent = 20,
                 .timeout_percent = dice.below(50),
                 .long_tail = dice.one_in(2)});
    for (int damage = 0; damage < 2; ++damage) {
      replace_one(text, dice.one_in(2) ? ":ok" : ":info", ":fail", dice);
    }
    if (model == ModelKind::a_register) replace_one(text, ":fail, :f :cas", ":ok, :f :cas", dice);
    Checked checked(text, model);
    Line first = none;
    for (std::size_t key = 0; key < checked.history.keys().size(); ++key) {
      KeyedHistory::Key& of_key = checked.history.keys()[key];
      first =
          std::min(first, checked.line(key, BruteForce::impossible(of_key.history, of_key.model)));
    }
    violations += first != none;
    assert_int_equal(checked.line(), first);
    assert_true(checked.decisions.verdict ==
                (first == none ? Verdict::explained : Verdict::violation));
  }
  assert_in_range(violations, count / 10, count * 9 / 10);
}

void distinct_values_cost_little_work_each(void**) {
  constexpr std::size_t operations = 5000;
  for (HistoryWorkload workload :
       {HistoryWorkload{.model = ModelKind::a_register},
        {.model = ModelKind::kv, .keys = 5, .write_percent = 10},
        {.model = ModelKind::queue, .clients = 20, .read_percent = 40}}) {
    workload.operations = operations;
    workload.timeout_percent = 1;
    for (const Anomaly anomaly :
         {Anomaly::nothing, Anomaly::garbled, Anomaly::stale, Anomaly::ancient}) {
      workload.anomaly = anomaly;
      const Checked checked(text_of(workload), workload.model);
      assert_int_equal(checked.decisions.verdict == Verdict::explained,
                       anomaly == Anomaly::nothing);
      assert_false(checked.decisions.out_of_budget.has_value());
      assert_in_range(checked.budget.spent(), operations / 2, 100 * operations);
    }
  }
}

}  // namespace

int main() {
  const CMUnitTest tests[] = {
      cmocka_unit_test(small_histories_get_the_line_that_brute_force_finds),
      cmocka_unit_test(distinct_values_cost_little_work_each),
  };
  return cmocka_run_group_tests(tests, nullptr, nullptr);
}
