// Puts the decision about a history into words, and writes out its order.
#pragma once

#include <iosfwd>

#include "model/checker/report.hpp"
#include "model/jepsen/keyed_history.hpp"

namespace netrefine {

Report history_report(KeyedHistory& history, const Decisions& decisions);

// The order that explains the history, or else the longest that was found: a history in JSON Lines
// in which each operation ends before the next begins. Each entry has its `line` in the original,
// and the `operation` that it belongs to there, counted from 0.
void write_order(std::ostream& out, KeyedHistory& history, const Decisions& decisions);

}  // namespace netrefine
