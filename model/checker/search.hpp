// The one search: depth first, for an order of operations that the specification allows.
#pragma once

#include <vector>

#include "model/checker/budget.hpp"
#include "model/checker/history.hpp"
#include "model/checker/position.hpp"
#include "model/checker/specification.hpp"

namespace netrefine {

struct Progress {
  // `order` explains the first `explained` sightings. It leaves out requests with no reply that
  // need not have taken effect.
  Time explained = 0;
  std::vector<Step> order;
  Time horizon = 0;  // the order took the replies that come later to be missing

  Time looked_ahead_to = none;  // by the last search, if it failed: see Guide
};

// Whether the first `horizon` sightings have an explanation. If the search gets further than
// `progress`, it says so there, even when it ends in OutOfBudget.
bool search(const History& history, Time horizon, Specification& specification, Budget& budget,
            Progress& progress);

}  // namespace netrefine
