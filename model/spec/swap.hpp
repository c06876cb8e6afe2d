// What a swap is. The linear specification and the checker are both built on this step.
#pragma once

#include <cstddef>
#include <optional>
#include <string_view>
#include <utility>

#include "model/trace/trace.hpp"

namespace netrefine {

// A Message is its bytes, or anything that stands for them.
template <typename Message>
struct SwapStep {
  Message reply;
  Message store;
};

template <typename Message>
constexpr SwapStep<Message> swap_step(Message store, Message request) {
  return {.reply = std::move(store), .store = std::move(request)};
}

inline constexpr std::string_view swap_protocol = "swap";

inline bool is_swap(std::string_view protocol) {
  return protocol == swap_protocol;
}

inline Header swap_header(std::size_t message_size) {
  Header header;
  header.protocol = swap_protocol;
  header.message_size = message_size;
  return header;
}

inline Bytes initial_store(std::size_t message_size) {
  return Bytes(message_size, '0');
}

// What the store held when a trace began, unless its header says that this is unknown.
inline std::optional<Bytes> initial_store(const Header& header) {
  if (header.initial_unknown) return std::nullopt;
  return header.initial ? *header.initial : initial_store(header.message_size);
}

}  // namespace netrefine
