// Gives ids to the messages of a swap trace, and to the parts of replies.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <string_view>
#include <vector>

#include "model/checker/budget.hpp"
#include "model/checker/history.hpp"
#include "model/checker/id_table.hpp"
#include "model/trace/trace.hpp"

namespace netrefine {

class SwapMessages {
 public:
  explicit SwapMessages(std::size_t message_size);

  std::size_t message_size() const { return message_size_; }

  // Whole messages are numbered from 0, in the order of their first appearance.
  Id count() const { return count_; }
  Id intern(std::string_view message, const Budget& budget);
  void prefetch(std::string_view message) const;

  // The part that is `earlier`, or `none`, followed by `more`. Only the latest part of a reply can
  // be extended. All parts of one reply share their bytes, so they may arrive one at a time.
  Id extend(Id earlier, std::string_view more);

  static bool is_whole(Id id) { return id < first_part; }
  static bool is_part(Id id) { return id >= first_part && id != none; }

  // Empty for `none`. A part's bytes are valid until it is extended.
  std::string_view bytes(Id id) const;

  // Whether a client that saw `seen`, perhaps a part or `none`, can have been sent `message`.
  bool fits(Id seen, Id message) const {
    return is_whole(seen) ? seen == message
                          : seen == none || bytes(message).starts_with(bytes(seen));
  }

 private:
  // No trace within max_trace_bytes has this many different messages, or parts.
  static constexpr Id first_part = Id{1} << 31;

  struct Part {
    std::uint32_t reply;
    std::uint32_t size;
  };

  std::size_t message_size_;
  unsigned block_shift_;  // a block holds 2^block_shift_ messages, back to back
  std::vector<Bytes> blocks_;
  Id count_ = 0;
  IdTable ids_;
  std::deque<Bytes> replies_in_parts_;
  std::deque<Part> parts_;
};

}  // namespace netrefine
