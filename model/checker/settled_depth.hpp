// Finds the choices of the search that are final.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/checker/huge_pages.hpp"

namespace netrefine {

// A step matters while an operation that is left might read what it stored, or what it replaced.
// If no step since some depth matters, those steps can be struck from any explanation that goes on
// from that depth, and what remains of it goes on from here: the depth is settled.
class SettledDepth {
 public:
  explicit SettledDepth(std::size_t most_steps) {
    reserve_in_huge_pages(seen_from_, most_steps + 1);
    seen_from_.push_back(0);
  }

  std::size_t get() const { return seen_from_.back(); }

  // `matters(n)` speaks of the step from depth n. Once false, it must stay so as the path grows.
  template <typename Matters>
  void after_step(Matters matters) {
    std::size_t depth = seen_from_.size();
    while (depth > 0 && !matters(depth - 1)) {
      depth = seen_from_[depth - 1];
    }
    seen_from_.push_back(static_cast<std::uint32_t>(depth));
  }

  void before_undo() { seen_from_.pop_back(); }

 private:
  std::vector<std::uint32_t> seen_from_;  // each depth of the path
};

}  // namespace netrefine
