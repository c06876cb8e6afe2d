#include "model/checker/swap/messages.hpp"

#include <bit>
#include <functional>

namespace netrefine {
namespace {

constexpr std::size_t block_bytes = std::size_t{64} << 10;  // or one message, if that is larger

std::uint32_t hash_of(std::string_view message) {
  return static_cast<std::uint32_t>(std::hash<std::string_view>()(message));
}

}  // namespace

SwapMessages::SwapMessages(std::size_t message_size)
    : message_size_(message_size), block_shift_(std::bit_width(block_bytes / message_size / 2)) {}

Id SwapMessages::intern(std::string_view message, const Budget& budget) {
  if (const std::size_t growth = ids_.growth_bytes(); growth > 0) budget.make_room(growth);
  const Id id =
      ids_.intern(hash_of(message), count_, [&](Id other) { return bytes(other) == message; });
  if (id != count_) return id;
  if (count_ >> block_shift_ == blocks_.size()) {
    blocks_.emplace_back().reserve(message_size_ << block_shift_);
  }
  blocks_.back() += message;
  return count_++;
}

void SwapMessages::prefetch(std::string_view message) const {
  ids_.prefetch(hash_of(message));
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
