// Lends the search to a specification that lives in another process.
//
// The two talk in lines of words and numbers. States, requests and replies are ids that the other
// side hands out, and 4294967295 (`none`) stands for no reply. It describes a history:
//
//   send CONN REQUEST           a whole request; operations are numbered from 0
//   receive OPERATION REPLY     some or all of its reply; sightings are numbered from 0
//   reads REQUEST REPLY         a promise that such an operation changes no state
//   decide INITIAL              the history is complete
//
// The search then asks, never the same question twice, and at last gives its decision:
//
//   step STATE REQUEST REPLY    answered by COUNT STATE...
//   explained|violation|undecided time|memory|- EXPLAINED IMPOSSIBLE (OPERATION STATE)...
//
// More histories may follow, one for each independent key. They share the ids and the budget.
#pragma once

#include <iosfwd>

#include "model/checker/budget.hpp"

namespace netrefine {

// Returns when `input` ends. Throws std::runtime_error if the other side breaks the rules above.
void serve_bridge(std::istream& input, std::ostream& output, Budget& budget);

}  // namespace netrefine
