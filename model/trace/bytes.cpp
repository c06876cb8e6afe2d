#include "model/trace/bytes.hpp"

#include <simdjson.h>

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

namespace netrefine {
namespace {

constexpr std::string_view hex_digits = "0123456789abcdef";
constexpr unsigned char not_a_digit = 0xff;

constexpr std::array<unsigned char, 256> digit_values = [] {
  std::array<unsigned char, 256> values{};
  values.fill(not_a_digit);
  for (unsigned char value = 0; value < 16; ++value) {
    values[hex_digits[value]] = values["0123456789ABCDEF"[value]] = value;
  }
  return values;
}();

bool is_plain(char byte) {
  return byte >= ' ' && byte <= '~';
}

std::string escaped(char byte) {
  if (const std::size_t at = std::string_view("\r\n\t").find(byte); at != std::string_view::npos) {
    return {'\\', "rnt"[at]};
  }
  return "\\x" + to_hex({&byte, 1});
}

// Beyond ASCII: the controls, the spaces and separators, and the marks that change how the text
// around them is laid out.
bool is_invisible(char32_t code) {
  constexpr std::pair<char32_t, char32_t> ranges[] = {
      {0x80, 0xa0},     {0xad, 0xad},     {0x61c, 0x61c},   {0x1680, 0x1680},
      {0x180e, 0x180e}, {0x2000, 0x200f}, {0x2028, 0x202f}, {0x205f, 0x206f},
      {0x3000, 0x3000}, {0xfeff, 0xfeff}, {0xfff9, 0xfffb}};
  return std::ranges::any_of(
      ranges, [&](auto range) { return range.first <= code && code <= range.second; });
}

// `character` is one well-formed character of several bytes.
std::string printable_character(std::string_view character) {
  char32_t code = character[0] & (0x7f >> character.size());
  for (const char byte : character.substr(1)) {
    code = code << 6 | (byte & 0x3f);
  }
  if (!is_invisible(code)) return std::string(character);
  const std::string digits =
      to_hex(std::string{static_cast<char>(code >> 8), static_cast<char>(code)});
  return code < 0x100 ? "\\x" + digits.substr(2) : "\\u" + digits;
}

}  // namespace

std::string to_hex(std::string_view bytes) {
  std::string hex;
  hex.reserve(2 * bytes.size());
  for (const unsigned char byte : bytes) {
    hex += hex_digits[byte >> 4];
    hex += hex_digits[byte & 15];
  }
  return hex;
}

bool from_hex(std::string_view hex, Bytes& bytes) {
  bytes.resize(hex.size() / 2);
  unsigned all_digits = 0;
  const char* pair = hex.data();
  for (char& byte : bytes) {
    const unsigned high = digit_values[static_cast<unsigned char>(*pair++)];
    const unsigned low = digit_values[static_cast<unsigned char>(*pair++)];
    all_digits |= high | low;
    byte = static_cast<char>(high << 4 | low);
  }
  return hex.size() % 2 == 0 && all_digits != not_a_digit;
}

std::string quote(std::string_view bytes, std::size_t offset) {
  offset = std::min(offset, bytes.size());
  std::string text = offset > 0 ? "...\"" : "\"";
  for (const char byte : bytes.substr(offset, max_shown_bytes)) {
    if (byte == '"' || byte == '\\') text += '\\';
    text += is_plain(byte) ? std::string(1, byte) : escaped(byte);
  }
  return text + (bytes.size() - offset > max_shown_bytes ? "\"..." : "\"");
}

void append_utf8(std::string& text, char32_t code) {
  constexpr unsigned lead_bits[] = {0x00, 0xc0, 0xe0, 0xf0};
  int tail_bytes = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  text += static_cast<char>(lead_bits[tail_bytes] | code >> 6 * tail_bytes);
  while (tail_bytes-- > 0) {
    text += static_cast<char>(0x80 | (code >> 6 * tail_bytes & 0x3f));
  }
}

bool is_utf8(std::string_view bytes) {
  return simdjson::validate_utf8(bytes.data(), bytes.size());
}

std::string printable(std::string_view text) {
  std::string shown;
  while (!text.empty()) {
    const std::string_view character = text.substr(0, std::countl_one<unsigned char>(text[0]));
    if (character.size() > 1 && is_utf8(character)) {
      shown += printable_character(character);
      text.remove_prefix(character.size());
    } else {
      shown += is_plain(text[0]) ? std::string(1, text[0]) : escaped(text[0]);
      text.remove_prefix(1);
    }
  }
  return shown;
}

std::string shortened(std::string_view text, std::size_t offset) {
  const auto whole_character = [&](std::size_t at) {
    while (at < text.size() && (text[at] & 0xc0) == 0x80) {
      ++at;
    }
    return std::min(at, text.size());
  };
  const std::size_t first = whole_character(offset);
  const std::size_t end = whole_character(first + max_shown_text_bytes);
  return (first > 0 ? "..." : "") + printable(text.substr(first, end - first)) +
         (end < text.size() ? "..." : "");
}

}  // namespace netrefine
