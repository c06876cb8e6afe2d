// A guide that takes no shortcut.
#pragma once

#include <vector>

#include "model/checker/guide.hpp"

namespace netrefine {

class EveryMove : public Guide {
 public:
  explicit EveryMove(const Position& position) : position_(position) {}

  bool first_moves(std::vector<Move>& moves) override {
    for (OperationIndex op = 0; op < position_.size(); ++op) {
      if (position_.is_ready(op)) moves.push_back({op});
    }
    return true;
  }

 private:
  const Position& position_;
};

}  // namespace netrefine
