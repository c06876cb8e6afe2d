// The shortcuts that hold for swapping alone. docs/search.md argues each of them.
#pragma once

#include <memory>

#include "model/checker/budget.hpp"
#include "model/checker/guide.hpp"
#include "model/checker/swap/history.hpp"

namespace netrefine {

std::unique_ptr<Guide> swap_guide(const Position& position, const SwapHistory& swaps,
                                  const Tactic& tactic, Budget& budget);

}  // namespace netrefine
