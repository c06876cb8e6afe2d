// Parses EDN, and JSON as the near subset of it that it is, into canonical JSON: equal values get
// equal text. nil is null; keywords and characters are strings; lists are arrays; 1.0 is 1; tags
// are dropped. A set is {"set":[...]} and a map {"map":[[key,value],...]}, both sorted.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace netrefine {

class EdnParser {
 public:
  // Thrown. `ran_out` says that more text might have mended it.
  struct Error {
    std::string cause;
    std::size_t offset;
    bool ran_out;
  };

  explicit EdnParser(std::string_view text) : text_(text) {}

  std::size_t offset() const { return at_; }

  // Appends the next value. Returns the first symbol in it, such as NaN or None, if there is one;
  // it has become a string.
  std::string_view value(std::string& json);

  // Walks a map without building it: open it, and then read a value for each key that comes.
  void open_map();
  bool next_key(std::string& json);

 private:
  [[noreturn]] void refuse(std::string cause) const;
  char peek() const;
  bool is_at_token() const;
  void skip_space();
  void skip_json_colon();
  void skip_tags();
  std::string_view token();
  bool closes(char bracket);
  void descend();

  void any(std::string& json);
  void sequence(std::string& json, char closing);
  void set(std::string& json);
  void map(std::string& json);
  void string(std::string& json);
  void escape(std::string& json);
  char32_t code_unit();
  void word(std::string& json);

  std::string_view text_;
  std::size_t at_ = 0;
  std::size_t depth_ = 0;
  std::string_view symbol_;
};

}  // namespace netrefine
