#include "model/checker/values.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "model/checker/position.hpp"

namespace netrefine {
namespace {

constexpr std::size_t largest_block_bytes = std::size_t{1} << 20;

std::uint64_t hash_of(std::string_view bytes) {
  return std::hash<std::string_view>()(bytes);
}

}  // namespace

Id Values::intern(std::string_view bytes) {
  const Id id =
      ids_.intern(hash_of(bytes), count(), [&](Id other) { return bytes_[other] == bytes; });
  if (id == count()) append_in_huge_pages(bytes_, keep(bytes));
  return id;
}

Id Values::find(std::string_view bytes) const {
  return ids_.find(hash_of(bytes), [&](Id other) { return bytes_[other] == bytes; });
}

// Blocks start small, for a history may have very many keys.
std::string_view Values::keep(std::string_view bytes) {
  if (blocks_.empty() || blocks_.back().capacity() - blocks_.back().size() < bytes.size()) {
    const std::size_t doubled = blocks_.empty() ? 0 : 2 * blocks_.back().capacity();
    blocks_.emplace_back().reserve(std::max(bytes.size(), std::min(doubled, largest_block_bytes)));
  }
  std::vector<char>& block = blocks_.back();
  block.insert(block.end(), bytes.begin(), bytes.end());
  return {block.data() + block.size() - bytes.size(), bytes.size()};
}

void Values::sort() {
  sorted_.resize(count());
  std::iota(sorted_.begin(), sorted_.end(), 0);
  std::ranges::sort(sorted_, {}, [&](Id value) { return bytes(value); });
  prefixes_.resize(count());
  std::vector<Id> open;  // each begins the next
  for (std::uint32_t rank = 0; rank < count(); ++rank) {
    const Id value = sorted_[rank];
    for (; !open.empty() && !bytes(value).starts_with(bytes(open.back())); open.pop_back()) {
      prefixes_[open.back()].end = rank;
    }
    prefixes_[value] = {rank, count(), static_cast<std::uint32_t>(bytes(value).size())};
    open.push_back(value);
  }
}

Id Values::append(Id value, Id suffix) {
  if (value == none || value == unread) return value;
  if (sorted_.empty()) sort();
  const Prefix before = prefixes_[value];
  const std::string_view more = bytes(suffix);
  const auto next_bytes = [&](Id whole) { return bytes(whole).substr(before.size, more.size()); };
  const auto last = sorted_.begin() + before.end;
  const auto first =
      std::ranges::lower_bound(sorted_.begin() + before.first, last, more, {}, next_bytes);
  const auto end = std::ranges::upper_bound(first, last, more, {}, next_bytes);
  if (first == end) return unread;
  const Prefix after{static_cast<std::uint32_t>(first - sorted_.begin()),
                     static_cast<std::uint32_t>(end - sorted_.begin()),
                     static_cast<std::uint32_t>(before.size + more.size())};
  if (bytes(*first).size() == after.size) return *first;
  const Id id = prefix_ids_.intern(scramble(std::uint64_t{after.first} << 32 | after.size),
                                   static_cast<Id>(prefixes_.size()), [&](Id other) {
                                     return prefixes_[other].first == after.first &&
                                            prefixes_[other].size == after.size;
                                   });
  if (id == prefixes_.size()) prefixes_.push_back(after);
  return id;
}

}  // namespace netrefine
