// Checks a client trace of the swap protocol.
#pragma once

#include <functional>

#include "model/checker/budget.hpp"
#include "model/checker/report.hpp"
#include "model/trace/reader.hpp"
#include "model/trace/trace.hpp"

namespace netrefine {

using EventSink = std::function<void(const Event&)>;

// If the trace is explained, `explanation` gets the events of a trace of the linear specification.
// Throws OutOfBudget if the trace itself does not fit in the budget.
Report check_swaps(TraceReader& reader, Budget& budget, const EventSink& explanation = {});
Report check_swaps(const Trace& trace, Budget& budget, const EventSink& explanation = {});

}  // namespace netrefine
