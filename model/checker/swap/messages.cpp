#include "model/checker/swap/messages.hpp"

#include <bit>
#include <functional>
#include <utility>

#include "model/checker/huge_pages.hpp"

namespace netrefine {
namespace {

constexpr std::size_t block_bytes = std::size_t{64} << 10;  // or one message, if that is larger
constexpr std::size_t first_table_size = 256;

std::uint32_t hash_of(std::string_view message) {
  return static_cast<std::uint32_t>(std::hash<std::string_view>()(message));
}

}  // namespace

SwapMessages::SwapMessages(std::size_t message_size)
    : message_size_(message_size),
      block_shift_(std::bit_width(block_bytes / message_size / 2)),
      table_(first_table_size) {}

Id SwapMessages::intern(std::string_view message, const Budget& budget) {
  if (count_ >= table_.size() / 2) grow_table(budget);
  const auto hash = hash_of(message);
  const std::size_t mask = table_.size() - 1;
  std::size_t slot = hash & mask;
  for (; table_[slot].message != none; slot = (slot + 1) & mask) {
    const Slot& other = table_[slot];
    if (other.hash == hash && bytes(other.message) == message) return other.message;
  }
  if (count_ >> block_shift_ == blocks_.size()) {
    blocks_.emplace_back().reserve(message_size_ << block_shift_);
  }
  blocks_.back() += message;
  table_[slot] = {hash, count_};
  return count_++;
}

void SwapMessages::prefetch(std::string_view message) const {
  __builtin_prefetch(&table_[hash_of(message) & (table_.size() - 1)]);
}

void SwapMessages::grow_table(const Budget& budget) {
  const std::size_t size = 2 * table_.size();
  budget.make_room(size * sizeof(Slot));
  const std::vector<Slot> old = std::exchange(table_, {});
  reserve_in_huge_pages(table_, size);
  table_.resize(size);
  for (const Slot& entry : old) {
    if (entry.message == none) continue;
    std::size_t slot = entry.hash & (size - 1);
    while (table_[slot].message != none) {
      slot = (slot + 1) & (size - 1);
    }
    table_[slot] = entry;
  }
}

Id SwapMessages::extend(Id earlier, std::string_view more) {
  if (earlier == none) replies_in_parts_.emplace_back();
  const std::size_t reply =
      earlier == none ? replies_in_parts_.size() - 1 : parts_[earlier - first_part].reply;
  const std::size_t size = replies_in_parts_[reply].append(more).size();
  parts_.push_back({static_cast<std::uint32_t>(reply), static_cast<std::uint32_t>(size)});
  return first_part + static_cast<Id>(parts_.size() - 1);
}

std::string_view SwapMessages::bytes(Id id) const {
  if (id == none) return {};
  if (is_part(id)) {
    const Part& part = parts_[id - first_part];
    return {replies_in_parts_[part.reply].data(), part.size};
  }
  const std::size_t place_in_block = id & ((Id{1} << block_shift_) - 1);
  return {blocks_[id >> block_shift_].data() + place_in_block * message_size_, message_size_};
}

}  // namespace netrefine
