#include "model/jepsen/edn.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <utility>
#include <vector>

#include "model/trace/bytes.hpp"
#include "model/trace/input.hpp"
#include "model/trace/json.hpp"

namespace netrefine {
namespace {

constexpr std::size_t max_number_bytes = 1000;

constexpr std::array<bool, 256> ends_token = [] {
  std::array<bool, 256> table{};
  for (const unsigned char byte : std::string_view(" \t\r\n\f,;\"()[]{}")) {
    table[byte] = true;
  }
  return table;
}();

bool is_space(char c) {
  return c == ' ' || c == ',' || c == '\n' || c == '\t' || c == '\r' || c == '\f';
}

bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

bool needs_no_escape(char c) {
  return c >= ' ' && c <= '~' && c != '"' && c != '\\';
}

// As the inside of a JSON string.
void append_text(std::string& json, std::string_view text) {
  if (std::ranges::all_of(text, needs_no_escape)) {
    json += text;
  } else {
    const std::string quoted = json_string(text);
    json.append(quoted, 1, quoted.size() - 2);
  }
}

// False if the word is no number.
bool append_number(std::string& json, std::string_view word) {
  const bool negative = word.starts_with('-');
  if (negative || word.starts_with('+')) word.remove_prefix(1);
  if (word.ends_with('N') || word.ends_with('M')) word.remove_suffix(1);
  if (word.empty() || word[0] < '0' || word[0] > '9' || word.size() > max_number_bytes)
    return false;
  if (std::ranges::all_of(word, [](char c) { return c >= '0' && c <= '9'; })) {
    word.remove_prefix(std::min(word.find_first_not_of('0'), word.size() - 1));
    json.append(negative && word != "0" ? "-" : "").append(word);
    return true;
  }
  if (word.find_first_not_of("0123456789.eE+-") != std::string_view::npos) return false;
  const std::string text(word);
  char* stop = nullptr;
  const double size = std::strtod(text.c_str(), &stop);
  if (*stop != '\0' || !std::isfinite(size)) return false;
  std::array<char, 400> spelt{};  // the largest double has 309 digits
  char* const first = spelt.data();
  char* const last = first + spelt.size();
  char* const end = size == std::floor(size)
                        ? std::to_chars(first, last, size, std::chars_format::fixed).ptr
                        : std::to_chars(first, last, size).ptr;
  json.append(negative && size != 0 ? "-" : "").append(first, end);
  return true;
}

void append_sorted(std::string& json, std::string_view kind, std::vector<std::string>& items) {
  std::ranges::sort(items);
  items.erase(std::unique(items.begin(), items.end()), items.end());
  json += JsonObject().json(kind, json_array(items)).str();
}

}  // namespace

void EdnParser::refuse(std::string cause) const {
  throw Error{std::move(cause), at_, at_ >= text_.size()};
}

char EdnParser::peek() const {
  if (at_ >= text_.size()) refuse("a closing bracket or quote is missing");
  return text_[at_];
}

bool EdnParser::is_at_token() const {
  return at_ < text_.size() && !ends_token[static_cast<unsigned char>(text_[at_])];
}

std::string_view EdnParser::token() {
  const std::size_t start = at_;
  while (is_at_token()) {
    ++at_;
  }
  if (depth_ > 0) peek();  // it may go on
  return text_.substr(start, at_ - start);
}

void EdnParser::descend() {
  if (++depth_ > max_nesting) {
    refuse("nested deeper than the limit of " + std::to_string(max_nesting) + " levels");
  }
}

// Comments, and values that #_ discards, count as space.
void EdnParser::skip_space() {
  for (;;) {
    if (is_space(peek())) {
      ++at_;
    } else if (peek() == ';') {
      at_ = std::min(text_.find_first_of("\r\n", at_), text_.size());
    } else if (peek() == '#' && text_.substr(at_, 2) == "#_") {
      at_ += 2;
      descend();
      std::string discarded;
      const std::string_view symbol = symbol_;
      any(discarded);
      symbol_ = symbol;
      --depth_;
    } else {
      return;
    }
  }
}

void EdnParser::skip_tags() {
  for (skip_space(); peek() == '#' && at_ + 1 < text_.size() && is_letter(text_[at_ + 1]);
       skip_space()) {
    token();
  }
}

// After a string and a space, a colon may also begin a keyword.
void EdnParser::skip_json_colon() {
  const bool touches = peek() == ':';
  skip_space();
  if (peek() != ':') return;
  const std::size_t colon = at_++;
  if (touches || !is_letter(peek())) return;
  const std::string_view word = token();
  at_ = word == "null" || word == "true" || word == "false" ? colon + 1 : colon;
}

bool EdnParser::closes(char bracket) {
  skip_space();
  if (peek() != bracket) return false;
  ++at_;
  --depth_;
  return true;
}

std::string_view EdnParser::value(std::string& json) {
  symbol_ = {};
  any(json);
  return symbol_;
}

void EdnParser::open_map() {
  skip_tags();
  if (peek() != '{') refuse("expected a map, found " + quote(text_.substr(at_, 1)));
  ++at_;
  descend();
}

bool EdnParser::next_key(std::string& json) {
  if (closes('}')) return false;
  const bool is_string = peek() == '"';
  any(json);
  if (is_string) skip_json_colon();
  return true;
}

void EdnParser::any(std::string& json) {
  skip_tags();
  switch (peek()) {
    case '"':
      return string(json);
    case '[':
      return sequence(json, ']');
    case '(':
      return sequence(json, ')');
    case '{':
      return map(json);
    case ']':
    case ')':
    case '}':
      refuse("expected a value, found " + quote(text_.substr(at_, 1)) +
             "; something before it is missing");
    default:
      return text_.substr(at_, 2) == "#{" ? set(json) : word(json);
  }
}

void EdnParser::sequence(std::string& json, char closing) {
  ++at_;
  descend();
  json += '[';
  for (bool first = true; !closes(closing); first = false) {
    if (!first) json += ',';
    any(json);
  }
  json += ']';
}

void EdnParser::set(std::string& json) {
  at_ += 2;
  descend();
  std::vector<std::string> members;
  while (!closes('}')) {
    any(members.emplace_back());
  }
  append_sorted(json, "set", members);
}

void EdnParser::map(std::string& json) {
  open_map();
  std::vector<std::string> entries;
  for (std::string entry = "["; next_key(entry); entry = "[") {
    any(entry += ',');
    entries.push_back(entry + ']');
  }
  append_sorted(json, "map", entries);
}

void EdnParser::string(std::string& json) {
  json += '"';
  for (++at_; peek() != '"';) {
    const std::size_t start = at_;
    while (at_ < text_.size() && needs_no_escape(text_[at_])) {
      ++at_;
    }
    json += text_.substr(start, at_ - start);
    if (peek() == '\\') {
      escape(json);
    } else if (peek() != '"') {
      const std::size_t other = at_;
      while (peek() != '"' && peek() != '\\') {
        ++at_;
      }
      const std::string_view text = text_.substr(other, at_ - other);
      if (!is_utf8(text)) refuse("a string is not valid Unicode; save the file as UTF-8");
      append_text(json, text);
    }
  }
  json += '"';
  ++at_;
}

void EdnParser::escape(std::string& json) {
  ++at_;
  if (const std::size_t at = std::string_view("\"\\/bfnrt").find(peek());
      at != std::string_view::npos) {
    ++at_;
    return append_text(json, std::string_view("\"\\/\b\f\n\r\t").substr(at, 1));
  }
  char32_t code = code_unit();
  if (code >> 10 == 0xd800 >> 10 && peek() == '\\') {
    ++at_;
    const char32_t low = code_unit();
    if (low >> 10 == 0xdc00 >> 10) code = 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
  }
  if (code >> 11 == 0xd800 >> 11) refuse("a string holds half of a surrogate pair");
  std::string character;
  append_utf8(character, code);
  append_text(json, character);
}

// Reads uXXXX.
char32_t EdnParser::code_unit() {
  if (peek() != 'u') refuse("a string holds a bad escape");
  const std::string_view hex = text_.substr(at_ + 1, 4);
  at_ += 1 + hex.size();
  Bytes bytes;
  if (hex.size() < 4 || !from_hex(hex, bytes)) refuse("a string holds a bad escape");
  return static_cast<unsigned char>(bytes[0]) << 8 | static_cast<unsigned char>(bytes[1]);
}

void EdnParser::word(std::string& json) {
  const std::size_t start = at_;
  if (peek() == '\\') {  // a character, which may be a bracket
    ++at_;
    peek();
    ++at_;
  }
  token();
  const std::string_view word = text_.substr(start, at_ - start);
  if (word == "nil" || word == "null") {
    json += "null";
  } else if (word == "true" || word == "false") {
    json += word;
  } else if (!append_number(json, word)) {
    const bool is_marked = word[0] == ':' || word[0] == '\\';
    if (!is_marked && symbol_.empty()) symbol_ = word;
    if (!std::ranges::all_of(word, needs_no_escape) && !is_utf8(word)) {
      refuse("a word is not valid Unicode; save the file as UTF-8");
    }
    append_text(json += '"', word.substr(is_marked));
    json += '"';
  }
}

}  // namespace netrefine
