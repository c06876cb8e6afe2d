// The shortcuts that hold for swapping alone. docs/search.md argues each of them.
#pragma once

#include <memory>

#include "model/checker/budget.hpp"
#include "model/checker/guide.hpp"
#include "model/checker/swap/messages.hpp"

namespace netrefine {

std::unique_ptr<Guide> swap_guide(const Position& position, const SwapMessages& messages,
                                  const Tactic& tactic, Budget& budget);

}  // namespace netrefine
