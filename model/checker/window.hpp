// A stretch of a history, judged by the declared effects alone and with its past forgotten.
#pragma once

#include <cstdint>
#include <vector>

#include "model/checker/effect_steps.hpp"
#include "model/checker/position.hpp"
#include "model/checker/specification.hpp"

namespace netrefine {

// It begins with a write, and ignores what was read by operations that might precede that write.
// Operations that are under way by then count as unanswered. So any explanation of the history
// gives one of the window, and a window without one refutes the history, however many ways there
// are to reach it.
class Window final : public Specification {
 public:
  // Takes the sightings from about `from` up to `to`.
  Window(const Position& whole, Specification& specification, Time from, Time to);

  // False if no write begins it, or if the effects say too little.
  bool is_usable() const { return is_usable_; }

  const History& history() const { return history_; }
  Time time_in_whole(Time time) const { return time == none ? none : times_[time]; }

  Id initial() override { return unread; }
  std::vector<Id> initial_values() override { return {unread}; }
  Values& values() override { return specification_.values(); }
  void effects(Id request, Id reply, std::vector<Effect>& promised) override;
  void step(Id state, Id request, Id reply, std::vector<Id>& next) override {
    steps_.step(*this, state, request, reply, next);
  }

 private:
  const std::vector<Effect>& effects_in_whole(const Position& whole, OperationIndex op);
  OperationIndex first_write(const Position& whole, Time from, Time to);
  bool copy(const Position& whole, OperationIndex write, Time to);

  Specification& specification_;
  History history_;
  std::vector<Effect> requests_;  // in the window, a request is its effect
  std::vector<Time> times_;
  std::vector<Effect> effects_;
  EffectSteps steps_;
  bool is_usable_ = false;
};

}  // namespace netrefine
