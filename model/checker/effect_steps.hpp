// The step of a specification whose effects leave nothing unsaid.
#pragma once

#include <vector>

#include "model/checker/queues.hpp"
#include "model/checker/specification.hpp"

namespace netrefine {

// For a state of one part. It is a value, or in a model of a queue one of Queues.
class EffectSteps {
 public:
  void step(Specification& specification, Id state, Id request, Id reply, std::vector<Id>& next) {
    effects_.clear();
    specification.effects(request, reply, effects_);
    if (!effects_.empty()) state = after(effects_[0], state, specification.values());
    if (state != none) next.push_back(state);
  }

 private:
  // `none` if the effect does not fit.
  Id after(const Effect& effect, Id state, Values& values) {
    if (effect.reads != none && effect.reads != state) return none;
    switch (effect.change) {
      case Change::write:
        return effect.value;
      case Change::append:
        return values.append(state, effect.value);
      case Change::enqueue:
        return queues_.push(state, effect.value);
      case Change::dequeue:
        if (state == Queues::empty) return effect.value == none ? state : none;
        return effect.value == none || effect.value == queues_.front(state) ? queues_.pop(state)
                                                                            : none;
      case Change::find_empty:
        return state == Queues::empty ? state : none;
      default:
        return state;
    }
  }

  Queues queues_;
  std::vector<Effect> effects_;
};

}  // namespace netrefine
