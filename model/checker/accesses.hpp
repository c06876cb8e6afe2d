// The declared effects of each operation in a position, and which writes a read can still see.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "model/checker/buckets.hpp"
#include "model/checker/budget.hpp"
#include "model/checker/effect.hpp"
#include "model/checker/position.hpp"
#include "model/checker/specification.hpp"

namespace netrefine {

using AccessIndex = std::uint32_t;

// One operation's effect on one part. Its change is nothing, write, append or unknown. A change is
// overwritten before a read, in every order, if its `until` is less than the read's `since`.
struct Access : Effect {
  OperationIndex operation = none;
  Time until = 0;  // one more than the deadline
  Time since = 0;  // one more than the time at which the last write that must precede it was sent
  OperationIndex pipelined_write = 0;  // that write hides what came before it on this connection

  bool changes() const { return change != Change::nothing; }
};

// Access n, for each part n, stands for the initial value, and belongs to no operation.
class Accesses {
 public:
  Accesses(const Position& position, Specification& specification, Budget& budget);

  std::uint32_t part_count() const { return first_of_[0]; }
  AccessIndex size() const { return first_of_.back(); }
  const Access& operator[](AccessIndex index) const { return all_[index]; }

  struct Range {
    AccessIndex first;
    AccessIndex end;
  };
  Range of(OperationIndex op) const { return {first_of_[op], first_of_[op + 1]}; }

  // Appends the writes, or the appends, of this value that some order lets the reader see. Too
  // many of them are given as one group, which has an index beyond those of the accesses.
  void find_visible(const Access& reader, Change change, Id value,
                    std::vector<AccessIndex>& found) const;
  bool is_group(AccessIndex index) const { return index >= size(); }
  std::span<const AccessIndex> members(AccessIndex group) const { return changes_[group - size()]; }

  // Whether it might see a change or an initial value that is not known.
  bool may_see_unknown(const Access& reader) const;

 private:
  void add(OperationIndex op, Effect effect);
  void find_overwrites();
  void index_changes();
  std::size_t bucket_of(Change change, Id value, bool answered) const;
  std::span<const AccessIndex> sent_in_time(std::size_t bucket, const Access& reader) const;

  const Position& position_;
  Budget& budget_;
  std::vector<Access> all_;
  std::vector<AccessIndex> first_of_;  // each operation, and then the end
  Buckets changes_;
  std::vector<Time> latest_until_;  // of each change and those before it in its bucket
};

}  // namespace netrefine
