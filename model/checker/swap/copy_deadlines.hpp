// Notices early when a copy of a repeated message is used up that a more urgent reply needs.
#pragma once

#include <cstdint>
#include <vector>

#include "model/checker/position.hpp"
#include "model/checker/range_minimum.hpp"

namespace netrefine {

// By the deadline of a message's nth reader, n copies must have been sent, and one more for each
// that went elsewhere: to a later reader, or to a swap without a whole reply.
class CopyDeadlines {
 public:
  // `readers` counts the whole replies of each message.
  CopyDeadlines(const Position& position, const std::vector<std::uint32_t>& readers,
                Id first_stored);

  // The last step replaced `message`. False if that leaves some reader without a copy in time.
  bool after_step(Id message);
  void before_undo(Id message);

 private:
  // A range of slots, one for each reader of a message, in the order of their deadlines.
  struct Queue {
    std::uint32_t first_left = 0;
    std::uint32_t end = 0;
  };

  std::uint32_t end_of_those_passed_over(Id message) const;

  const Position& position_;
  std::vector<Queue> queues_;            // of each message; empty if none is repeated
  std::vector<OperationIndex> readers_;  // in each slot
  std::vector<std::uint32_t> slots_;     // of each operation, or `none`
  RangeMinimum spare_copies_;            // by the deadline of each slot
};

}  // namespace netrefine
