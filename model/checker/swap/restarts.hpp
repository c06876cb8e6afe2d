// When the server was restarted.
#pragma once

#include <algorithm>
#include <vector>

#include "model/checker/history.hpp"

namespace netrefine {

// Answered swaps keep to their side of a restart by their times alone. An unanswered one must take
// effect before any that was sent after the restart, or never.
class Restarts {
 public:
  void add(const History& so_far) {
    first_after_.push_back(static_cast<OperationIndex>(so_far.operations().size()));
  }

  // Whether one came after `earlier` was sent, and before `later` was.
  bool separate(OperationIndex earlier, OperationIndex later) const {
    if (first_after_.empty() || later == none) return false;
    const auto next =
        earlier == none ? first_after_.begin() : std::ranges::upper_bound(first_after_, earlier);
    return next != first_after_.end() && *next <= later;
  }

 private:
  std::vector<OperationIndex> first_after_;
};

}  // namespace netrefine
