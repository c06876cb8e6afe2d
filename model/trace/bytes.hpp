// Spells arbitrary bytes as text: in hex for files, with escapes for people. The escapes are those
// of the Python package, and a test holds the two equal.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "model/trace/trace.hpp"

namespace netrefine {

std::string to_hex(std::string_view bytes);

// Takes digits of either case. False unless `hex` is whole pairs of them.
bool from_hex(std::string_view hex, Bytes& bytes);

inline constexpr std::size_t max_shown_bytes = 16;

// In double quotes and printable ASCII: "ab\x00". Shows at most max_shown_bytes, from `offset`
// on; dots outside the quotes stand for the rest.
std::string quote(std::string_view bytes, std::size_t offset = 0);

void append_utf8(std::string& text, char32_t code);
bool is_utf8(std::string_view bytes);

// Leaves well-formed UTF-8 alone, but for characters that do not show as themselves.
std::string printable(std::string_view text);

inline constexpr std::size_t max_shown_text_bytes = 40;

// Printable, and about max_shown_text_bytes of it from `offset` on; dots stand for the rest.
std::string shortened(std::string_view text, std::size_t offset = 0);

}  // namespace netrefine
