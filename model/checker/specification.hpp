// All that the search knows of a protocol.
#pragma once

#include <memory>
#include <vector>

#include "model/checker/budget.hpp"
#include "model/checker/guide.hpp"
#include "model/checker/history.hpp"

namespace netrefine {

class Specification {
 public:
  virtual ~Specification() = default;

  // A state like any other, which may stand for "unknown".
  virtual Id initial() = 0;

  // Appends each state that can follow if `request` takes effect in `state` and its client sees
  // `reply`, which may be a part of a reply, or `none`. Must be pure.
  virtual void step(Id state, Id request, Id reply, std::vector<Id>& next) = 0;

  // The rest is optional, and changes only how fast the answer comes.

  // True promises that wherever step allows this request and reply, it leaves the state as it
  // was. Such an operation is taken as soon as it can be, and no other order is tried.
  virtual bool only_reads(Id /*request*/, Id /*reply*/) { return false; }

  // A sighting that is known without a search to end a prefix with no explanation, or `none`.
  virtual Time impossible_without_search(const History& /*history*/) { return none; }

  // May complete parts of replies, where every explanation would complete them in the same way.
  virtual void complete_replies(Position& /*position*/, Budget& /*budget*/) {}

  // The position and the tactic change under the guide, and outlive it.
  virtual std::unique_ptr<Guide> guide(const Position& position, const Tactic& tactic,
                                       Budget& /*budget*/) {
    return general_guide(position, *this, tactic);
  }
};

}  // namespace netrefine
