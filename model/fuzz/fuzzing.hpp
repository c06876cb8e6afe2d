// What the libFuzzer targets share.
#pragma once

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <string>

#include "model/trace/input.hpp"

namespace netrefine {

inline void require(bool holds, const char* property) {
  if (holds) return;
  std::fprintf(stderr, "does not hold: %s\n", property);
  std::abort();
}

// As a slow pipe would deliver it.
inline Input in_pieces(const std::string& text, std::size_t piece_bytes) {
  Input whole = text_input(text);
  return {whole.name, [read = whole.read, piece_bytes](char* buffer, std::size_t size) {
            return read(buffer, std::min(size, piece_bytes));
          }};
}

}  // namespace netrefine
