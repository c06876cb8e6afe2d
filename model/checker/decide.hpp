// Decides whether a history has an explanation, and if not, where it stops having one.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "model/checker/budget.hpp"
#include "model/checker/history.hpp"
#include "model/checker/search.hpp"
#include "model/checker/specification.hpp"
#include "model/checker/verdict.hpp"

namespace netrefine {

struct Decision : Progress {
  Verdict verdict = Verdict::undecided;

  // For a violation: the sighting that ends a prefix with no explanation. That prefix is the
  // shortest, and `impossible` equals `explained`, unless the budget ran out.
  Time impossible = none;

  std::optional<OutOfBudget> out_of_budget;
};

// Once there is a violation, the rest of the budget is cut to a small share.
Decision decide(const History& history, Specification& specification, Budget& budget);

// The operations on one key. Keys are independent, so the whole is explained if each of them is.
struct KeyHistory {
  const History& history;
  Specification& specification;
};

struct Decisions {
  Verdict verdict = Verdict::explained;
  std::vector<Decision> of_keys;  // none need go beyond the line of the violation
  std::size_t culprit = 0;        // the key whose violation comes first
  // Only if it kept the verdict from being known, or the violation from being the first.
  std::optional<OutOfBudget> out_of_budget;
  Line explained_through_line = 0;  // if the budget ran out
};

// The keys take turns, so that a hard one does not hide a violation on another.
Decisions decide(std::span<const KeyHistory> keys, Budget& budget);

}  // namespace netrefine
