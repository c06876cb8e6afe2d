#include "model/checker/decide.hpp"

#include <algorithm>
#include <cstdint>
#include <new>

namespace netrefine {
namespace {

// Every prefix of an explained trace is explained, so bisection finds the shortest that is not.
// A search that fails has usually got close to it, so the steps start small and double.
void narrow(const History& history, Specification& specification, Budget& budget,
            Decision& decision) {
  const auto search_to = [&](Time horizon) {
    if (!search(history, horizon, specification, budget, decision)) {
      decision.impossible = horizon - 1;
    }
  };
  decision.impossible = specification.impossible_without_search(history);
  search_to(std::min(decision.impossible, history.end()));
  if (decision.impossible == none) return;
  for (std::uint64_t stride = 1; decision.explained < decision.impossible; stride *= 2) {
    stride = std::min<std::uint64_t>(stride, (decision.impossible - decision.explained + 1) / 2);
    search_to(decision.explained + static_cast<Time>(stride));
  }
}

}  // namespace

Decision decide(const History& history, Specification& specification, Budget& budget) {
  Decision decision;
  try {
    narrow(history, specification, budget, decision);
  } catch (const OutOfBudget& spent) {
    decision.out_of_budget = spent;
  } catch (const std::bad_alloc&) {
    decision.out_of_budget = OutOfBudget::allocation_failed();
  }
  if (decision.impossible != none) {
    decision.verdict = Verdict::violation;
  } else if (decision.explained == history.end()) {
    decision.verdict = Verdict::explained;
  }
  return decision;
}

}  // namespace netrefine
