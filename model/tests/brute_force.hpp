// Decides a small history by trying every order. It shares nothing with the search.
#pragma once

#include <set>
#include <utility>
#include <vector>

#include "model/checker/specification.hpp"

namespace netrefine {

class BruteForce {
 public:
  // The sighting that ends the shortest prefix with no explanation, or `none`.
  static Time impossible(const History& history, Specification& specification) {
    for (Time time = 0; time < history.end(); ++time) {
      if (!BruteForce(history, specification, time + 1).explains(0, specification.initial()))
        return time;
    }
    return none;
  }

 private:
  using Set = std::uint64_t;

  BruteForce(const History& history, Specification& specification, Time horizon)
      : operations_(history.operations()),
        specification_(specification),
        replies_(operations_.size(), none),
        before_(operations_.size()) {
    for (Time time = 0; time < horizon; ++time) {
      const Sighting& sighting = history.sightings()[time];
      replies_[sighting.operation] = sighting.reply;
      answered_ |= Set{1} << sighting.operation;
      for (std::size_t op = 0; op < operations_.size(); ++op) {
        if (operations_[op].sent > time) before_[op] |= Set{1} << sighting.operation;
      }
    }
    for (std::size_t op = 0; op < operations_.size(); ++op) {
      for (std::size_t earlier = 0; earlier < op; ++earlier) {
        if (operations_[earlier].conn == operations_[op].conn) before_[op] |= Set{1} << earlier;
      }
    }
  }

  bool explains(Set taken, Id state) {
    if ((answered_ & ~taken) == 0) return true;
    if (!tried_.emplace(taken, state).second) return false;
    for (std::size_t op = 0; op < operations_.size(); ++op) {
      if ((taken >> op & 1) != 0 || (before_[op] & ~taken) != 0) continue;
      std::vector<Id> states;
      specification_.step(state, operations_[op].request, replies_[op], states);
      for (const Id next : states) {
        if (explains(taken | Set{1} << op, next)) return true;
      }
    }
    return false;
  }

  const std::vector<Operation>& operations_;
  Specification& specification_;
  std::vector<Id> replies_;
  std::vector<Set> before_;  // what must precede each operation
  Set answered_ = 0;
  std::set<std::pair<Set, Id>> tried_;
};

}  // namespace netrefine
