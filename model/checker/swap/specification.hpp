// The linear specification of swapping, as the search sees it. A state is the stored message.
#pragma once

#include <memory>
#include <vector>

#include "model/checker/specification.hpp"
#include "model/checker/swap/history.hpp"

namespace netrefine {

class SwapSpecification : public Specification {
 public:
  explicit SwapSpecification(const SwapHistory& swaps) : swaps_(swaps) {}

  Id initial() override { return swaps_.initial(); }
  void step(Id state, Id request, Id reply, std::vector<Id>& next) override;
  Time impossible_without_search(const History& history) override;
  void complete_replies(Position& position, Budget& budget) override;
  std::unique_ptr<Guide> guide(const Position& position, const Tactic& tactic,
                               Budget& budget) override;

 private:
  const SwapHistory& swaps_;
};

}  // namespace netrefine
