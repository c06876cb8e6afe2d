// Puts a decision about swaps into words.
#pragma once

#include "model/checker/decide.hpp"
#include "model/checker/report.hpp"
#include "model/checker/swap/history.hpp"

namespace netrefine {

Report swap_report(const SwapHistory& swaps, const Decision& decision);

}  // namespace netrefine
