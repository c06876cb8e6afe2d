// Gives ids to the values that effects name, and to what appending makes of them.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "model/checker/history.hpp"
#include "model/checker/id_table.hpp"

namespace netrefine {

// Stands for every value that begins no named one: nothing that is appended can get it read.
inline constexpr Id unread = none - 1;

// Where nothing is appended, any ids will do as values, and they need not be interned.
class Values {
 public:
  // Numbers values from 0. Not after the first call of append.
  Id intern(std::string_view bytes);
  Id find(std::string_view bytes) const;  // or `none`
  Id count() const { return static_cast<Id>(bytes_.size()); }
  std::string_view bytes(Id value) const { return bytes_[value]; }

  // `value` may be `unread`, or `none` for one that is not known, and then so is the result.
  Id append(Id value, Id suffix);

  // Whether a result of append begins the interned value `whole`.
  bool begins(Id value, Id whole) const {
    if (value == unread) return false;
    const std::uint32_t rank = prefixes_[whole].first;
    return prefixes_[value].first <= rank && rank < prefixes_[value].end;
  }

 private:
  // The first `size` bytes of each value in sorted_[first...end), and of no other.
  struct Prefix {
    std::uint32_t first;
    std::uint32_t end;
    std::uint32_t size;
  };

  std::string_view keep(std::string_view bytes);
  void sort();

  std::vector<std::vector<char>> blocks_;
  std::vector<std::string_view> bytes_;
  IdTable ids_;
  std::vector<Id> sorted_;
  std::vector<Prefix> prefixes_;  // of the interned values, and then of those that append made
  IdTable prefix_ids_;
};

}  // namespace netrefine
