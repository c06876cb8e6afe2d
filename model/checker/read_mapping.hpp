// For each read, the changes that it may have seen, and those that it must have. The name is
// Gibbons and Korach's, for the case in which every read has one source.
#pragma once

#include <cstdint>
#include <vector>

#include "model/checker/accesses.hpp"
#include "model/checker/buckets.hpp"

namespace netrefine {

// A read sees the last write of its part before it, and every change since.
struct ReadMapping {
  // The reader sees one of `count` changes, unless it sees one that is not known. The initial
  // value is not counted.
  struct Need {
    AccessIndex reader;
    std::uint32_t count;
  };

  // Of each operation. One that is not useful can be left out of any explanation: it has no reply,
  // and nothing that is useful sees it or follows it on its connection.
  std::vector<bool> useful;
  // The sighting by which it must have taken effect, for its own reply or another's; or `none`.
  std::vector<Time> due;

  // Of each useful reader. One that `sees_any` may see every change that is not overwritten before.
  std::vector<bool> sees_any;
  Buckets may_see;
  std::vector<bool>
      is_in_group;  // of each change: it has so many equals that its readers are not listed

  std::vector<Need> needs;
  Buckets needs_met_by;  // each change

  // The first deadline of a reply that nothing can have made, or `none`.
  Time unmatched = none;
};

ReadMapping map_reads(const Position& position, const Accesses& accesses, const Values& values,
                      Budget& budget);

}  // namespace netrefine
