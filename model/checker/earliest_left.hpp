// Some operations, each with a time. Finds the earliest that the search has not yet taken.
#pragma once

#include <algorithm>
#include <compare>
#include <cstddef>
#include <vector>

#include "model/checker/position.hpp"

namespace netrefine {

class EarliestLeft {
 public:
  struct Entry {
    Time time = none;
    OperationIndex operation = none;
    auto operator<=>(const Entry&) const = default;
  };

  // Add them all, and then sort.
  void add(Time time, OperationIndex op) { entries_.push_back({time, op}); }
  void sort() {
    if (!std::ranges::is_sorted(entries_)) std::ranges::sort(entries_);
  }

  // Both members are `none` if none is left.
  Entry find(const Position& position, OperationIndex except = none) {
    while (first_ < entries_.size() && position.is_taken(entries_[first_].operation)) {
      ++first_;
    }
    for (std::size_t at = first_; at < entries_.size(); ++at) {
      const OperationIndex op = entries_[at].operation;
      if (op != except && !position.is_taken(op)) return entries_[at];
    }
    return {};
  }

  // Call when an operation that was added with this time is undone.
  void put_back(Time time, OperationIndex op) {
    while (first_ > 0 && entries_[first_ - 1] >= Entry{time, op}) {
      --first_;
    }
  }

 private:
  std::vector<Entry> entries_;
  std::size_t first_ = 0;  // all before it are taken
};

}  // namespace netrefine
