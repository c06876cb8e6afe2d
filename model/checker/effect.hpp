// What a specification may declare about an operation, so that the search can look ahead.
#pragma once

#include <cstdint>

#include "model/checker/history.hpp"

namespace netrefine {

// A state is made of parts, numbered from 0; most have one. Each part holds a value.
inline constexpr std::uint32_t every_part = none;

enum class Change : std::uint8_t {
  nothing,
  write,    // the part holds `value` afterwards, and has forgotten what it held
  append,   // `value` is added to its end
  enqueue,  // the part is a queue
  dequeue,  // `value` is what came out, or `none` if that is not known
  find_empty,
  unknown,
};

// The effects of an operation, at most one for each part, name all that its step depends on and
// all that it changes. The default declares nothing.
struct Effect {
  std::uint32_t part = every_part;
  Id reads = none;      // the value that the part must hold for this reply to be given
  bool depends = true;  // on the part, in some way that `reads` does not state
  Change change = Change::unknown;
  Id value = none;
};

inline Effect reads(Id value, Change change = Change::nothing, Id written = none) {
  return {.part = 0, .reads = value, .depends = false, .change = change, .value = written};
}

inline Effect changes(Change change, Id value) {
  return reads(none, change, value);
}

}  // namespace netrefine
