// Finds the id of a thing by its hash. The things themselves are kept by the caller.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "model/checker/history.hpp"
#include "model/checker/huge_pages.hpp"

namespace netrefine {

// Open-addressed. `is_it` says whether an id with the right hash stands for the thing.
class IdTable {
 public:
  template <typename IsIt>
  Id find(std::uint64_t hash, IsIt is_it) const {
    return slots_[slot_of(static_cast<std::uint32_t>(hash), is_it)].id;
  }

  // The id that the thing has, or else `fresh`, which it has from now on.
  template <typename IsIt>
  Id intern(std::uint64_t hash, Id fresh, IsIt is_it) {
    if (count_ >= slots_.size() / 2) grow();
    Slot& slot = slots_[slot_of(static_cast<std::uint32_t>(hash), is_it)];
    if (slot.id == none) {
      slot = {static_cast<std::uint32_t>(hash), fresh};
      ++count_;
    }
    return slot.id;
  }

  void prefetch(std::uint64_t hash) const {
    __builtin_prefetch(&slots_[hash & (slots_.size() - 1)]);
  }

  // How much the next call of intern may allocate.
  std::size_t growth_bytes() const {
    return count_ >= slots_.size() / 2 ? 2 * slots_.size() * sizeof(Slot) : 0;
  }

 private:
  struct Slot {
    std::uint32_t hash = 0;
    Id id = none;
  };

  template <typename IsIt>
  std::size_t slot_of(std::uint32_t hash, IsIt is_it) const {
    const std::size_t mask = slots_.size() - 1;
    std::size_t at = hash & mask;
    while (slots_[at].id != none && !(slots_[at].hash == hash && is_it(slots_[at].id))) {
      at = (at + 1) & mask;
    }
    return at;
  }

  void grow() {
    const std::vector<Slot> old = std::exchange(slots_, {});
    reserve_in_huge_pages(slots_, 2 * old.size());
    slots_.resize(2 * old.size());
    for (const Slot& slot : old) {
      if (slot.id != none) slots_[slot_of(slot.hash, [](Id) { return false; })] = slot;
    }
  }

  std::vector<Slot> slots_ = std::vector<Slot>(4);
  std::size_t count_ = 0;
};

}  // namespace netrefine
