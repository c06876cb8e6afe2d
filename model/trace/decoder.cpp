#include "model/trace/decoder.hpp"

#include <utility>

#include "model/trace/bytes.hpp"

namespace netrefine {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t read_size_bytes = std::size_t{64} << 10;

bool is_high_surrogate(char32_t unit) {
  return unit >> 10 == 0xd800 >> 10;
}
bool is_low_surrogate(char32_t unit) {
  return unit >> 10 == 0xdc00 >> 10;
}

}  // namespace

Decoder::Decoder(Input input) : input_(std::move(input)) {
  detect_encoding();
}

bool Decoder::read_more() {
  if (ended_) return false;  // a terminal would wait for more
  const std::size_t kept = raw_.size();
  raw_.resize(kept + read_size_bytes);
  raw_.resize(kept + input_.read(&raw_[kept], read_size_bytes));
  ended_ = raw_.size() == kept;
  return !ended_;
}

// JSON begins with an ASCII character, so even without a mark its zero bytes tell the encoding.
void Decoder::detect_encoding() {
  while (raw_.size() < 4 && read_more()) {
  }
  const std::string start = raw_.substr(0, 4);
  if (start.starts_with("\xef\xbb\xbf")) {
    raw_.erase(0, 3);
  } else if (start.starts_with("\0\0"sv) || start.ends_with("\0\0"sv)) {
    throw BadTrace(name(), 1, "not text in UTF-8 or UTF-16; if it is UTF-32, save it as UTF-8");
  } else if (start.starts_with("\xff\xfe") || start.starts_with("\xfe\xff")) {
    encoding_ = start[0] == '\xff' ? Encoding::utf16_little : Encoding::utf16_big;
    raw_.erase(0, 2);
  } else if (const std::size_t zero = start.find('\0'); zero < 2) {
    encoding_ = zero == 1 ? Encoding::utf16_little : Encoding::utf16_big;
  }
}

char32_t Decoder::unit_at(std::size_t offset) const {
  const auto first = static_cast<unsigned char>(raw_[offset]);
  const auto second = static_cast<unsigned char>(raw_[offset + 1]);
  return encoding_ == Encoding::utf16_big ? first << 8 | second : second << 8 | first;
}

void Decoder::decode_utf16(std::string& text) {
  std::size_t offset = 0;
  for (; offset + 2 <= raw_.size(); offset += 2) {
    char32_t code = unit_at(offset);
    if (is_high_surrogate(code)) {
      if (offset + 4 > raw_.size()) break;
      if (is_low_surrogate(unit_at(offset + 2))) {
        offset += 2;
        code = 0x10000 + ((code & 0x3ff) << 10 | (unit_at(offset) & 0x3ff));
      }
    }
    append_utf8(text, code);
  }
  raw_.erase(0, offset);
}

bool Decoder::append_to(std::string& text) {
  const std::size_t size_before = text.size();
  const bool more = read_more();
  if (encoding_ == Encoding::utf8) {
    text += raw_;
    raw_.clear();
  } else {
    decode_utf16(text);
  }
  return more || text.size() > size_before;
}

}  // namespace netrefine
