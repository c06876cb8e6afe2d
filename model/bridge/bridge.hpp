// Lends the search to a specification that lives in another process.
//
// The two talk in lines of words and numbers. States, requests, replies and values are ids that the
// other side hands out, and 4294967295 is `none`. It describes the history of each key:
//
//   key STATE COMPLETE COUNT VALUE...   the initial state, and what each of its parts holds
//   value SIZE BYTES                    if anything is appended: the key's values, numbered from 0
//   effects REQUEST REPLY COUNT (PART READS DEPENDS CHANGE VALUE)...      as in Effect
//   send CONN REQUEST LINE              a whole request; operations are numbered from 0
//   receive OPERATION REPLY LINE        some or all of its reply; sightings are numbered from 0
//
// If COMPLETE is 1, the effects leave nothing unsaid. No step is then asked, STATE is the initial
// value, or 0 for a queue, and it is for the other side to replay the order. After the last key:
//
//   decide SECONDS
//
// The search asks for steps, and at last gives Decisions as one JSON object:
//
//   steps STATE (REQUEST REPLY)...      answered for each by COUNT STATE...
//
// Each step starts from the first state of the one before it. The answer ends after a COUNT of 0,
// or of `none`, which says that no memory is left.
//
// Another check may follow. It shares nothing with this one.
#pragma once

#include <iosfwd>

namespace netrefine {

// Returns when `input` ends. Throws std::runtime_error if the other side breaks the rules above.
void serve_bridge(std::istream& input, std::ostream& output);

}  // namespace netrefine
