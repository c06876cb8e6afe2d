// All that the search knows of a model.
#pragma once

#include <memory>
#include <vector>

#include "model/checker/budget.hpp"
#include "model/checker/effect.hpp"
#include "model/checker/guide.hpp"
#include "model/checker/history.hpp"
#include "model/checker/values.hpp"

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

  // Appends what is promised of every step with this request and reply.
  virtual void effects(Id /*request*/, Id /*reply*/, std::vector<Effect>& promised) {
    promised.emplace_back();
  }

  // What each part of the initial state holds, or `none`. For a queue, any value says that it is
  // empty.
  virtual std::vector<Id> initial_values() { return {none}; }

  virtual Values& values() { return values_; }

  // A sighting that is known without a search to end a prefix with no explanation, or `none`.
  virtual Time impossible_without_search(const History& /*history*/) { return none; }

  // Says where the search has got to, in case steps are cheaper when asked several at a time.
  virtual void prepare_steps(const Position& /*position*/) {}

  // May complete parts of replies, where every explanation would complete them in the same way.
  virtual void complete_replies(Position& /*position*/, Budget& /*budget*/) {}

  // The position and the tactic change under the guide, and outlive it.
  virtual std::unique_ptr<Guide> guide(const Position& position, const Tactic& tactic,
                                       Budget& budget) {
    if (auto guide = queue_guide(position, *this)) return guide;
    return general_guide(position, *this, tactic, budget);
  }

 private:
  Values values_;
};

}  // namespace netrefine
