// Gives ids to queues of values. Queues share their elements, so a step costs no copy.
#pragma once

#include <cstdint>
#include <vector>

#include "model/checker/history.hpp"
#include "model/checker/id_table.hpp"

namespace netrefine {

class Queues {
 public:
  static constexpr Id empty = 0;

  Id push(Id queue, Id value);

  // These two need a queue that is not empty.
  Id front(Id queue) const;
  Id pop(Id queue);

 private:
  // A tree in which each element points to the one before it. `skip` points further back, so that
  // any ancestor is reached in logarithmic time (Myers's applicative random-access stack).
  struct Element {
    Id value = none;
    std::uint32_t depth = 0;
    std::uint32_t previous = 0;
    std::uint32_t skip = 0;
  };
  struct Queue {
    std::uint32_t last = 0;
    std::uint32_t size = 0;
    std::uint64_t hash = 0;  // a polynomial, the front element's term the highest
  };

  Id intern(Queue queue);
  bool equal(Queue a, Queue b) const;

  std::vector<Element> elements_{1};
  std::vector<Queue> queues_{1};
  std::vector<std::uint64_t> powers_ = {1};
  IdTable ids_;
};

}  // namespace netrefine
