// Counts the copies of each message, and the replies that are still to read it, as the search goes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "model/checker/budget.hpp"
#include "model/checker/position.hpp"
#include "model/checker/swap/copy_deadlines.hpp"
#include "model/checker/swap/messages.hpp"

namespace netrefine {

// A swap's reply shows what the swap before it stored; we say that it reads that message.
class CopyCounts {
 public:
  CopyCounts(const Position& position, const SwapMessages& messages, Budget& budget);

  // The state, or at the start what counting shows an unknown store to hold.
  Id stored() const { return replaced_at(position_.steps().size()); }

  // Whether the whole replies that are left can do without one copy of this message.
  bool has_spare(Id message) const { return spare_[message] > 0; }
  bool has_whole_readers(Id message) const { return readers_left_[message] > 0; }
  bool has_partial_readers() const { return !partial_.empty(); }
  // If exactly one whole reply in all is this message, its swap; otherwise `none`.
  OperationIndex only_reader(Id message) const { return only_reader_[message]; }

  // False if some message is left with too few copies for its readers.
  bool after_step();
  void before_undo();

  // Whether some explanation might have a swap that is left read what was stored at this depth.
  bool can_still_be_read(std::size_t depth) const;

 private:
  Id replaced_at(std::size_t depth) const {
    return depth == 0 ? first_stored_ : position_.state_at(depth);
  }
  Id last_replaced() const;
  void count_messages();
  void count_last_step(int sign);
  Time gone_by(std::size_t depth) const;

  const Position& position_;
  const SwapMessages& messages_;
  Budget& budget_;
  Id first_stored_;

  // For each message. Its spare copies are those stored or still to be, less its readers.
  std::vector<std::int32_t> spare_;
  std::vector<bool> ever_spare_;
  std::vector<std::uint32_t> readers_left_;
  std::vector<OperationIndex> only_reader_;

  std::set<OperationIndex> partial_;  // not yet taken, with part of a reply
  std::vector<Time> latest_sent_;     // of the requests sighted up to each time
  std::optional<CopyDeadlines> deadlines_;
};

}  // namespace netrefine
