// Lists of numbers, one for each key, in two flat arrays.
#pragma once

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace netrefine {

class Buckets {
 public:
  struct Entry {
    std::uint32_t key;
    std::uint32_t item;
  };

  Buckets() = default;

  // Each list keeps the order of `entries`.
  Buckets(std::size_t key_count, const std::vector<Entry>& entries)
      : starts_(key_count + 2), items_(entries.size()) {
    for (const Entry& entry : entries) {
      ++starts_[entry.key + 2];
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (const Entry& entry : entries) {
      items_[starts_[entry.key + 1]++] = entry.item;
    }
  }

  std::span<const std::uint32_t> operator[](std::size_t key) const {
    if (key + 2 >= starts_.size()) return {};
    return std::span(items_).subspan(starts_[key], starts_[key + 1] - starts_[key]);
  }

 private:
  std::vector<std::uint32_t> starts_;
  std::vector<std::uint32_t> items_;
};

}  // namespace netrefine
