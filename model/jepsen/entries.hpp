// Finds the entries of a Jepsen history in a file, whatever else it holds. docs/histories.md gives
// the forms. Everything here throws BadTrace on input that it cannot accept.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "model/jepsen/edn.hpp"
#include "model/trace/decoder.hpp"

namespace netrefine {

enum class EntryType : std::uint8_t { invoke, ok, fail, info };
inline constexpr std::string_view entry_type_names[] = {"invoke", "ok", "fail", "info"};

// The strings are canonical JSON. A field that is missing is null.
struct Entry {
  EntryType type = EntryType::invoke;
  std::string process;
  std::string f;
  std::string key;
  std::string value;
  Line line = 0;  // where it begins

  bool operator==(const Entry&) const = default;
};

class EntryStream {
 public:
  explicit EntryStream(Input input) : decoder_(std::move(input)) {}

  // Overwrites `entry` with the next one that is not the nemesis's; false at the end.
  bool next(Entry& entry);

  const std::string& name() const { return decoder_.name(); }

  // At the end: "FILE:LINE: ..." if the file was cut off.
  const std::optional<std::string>& warning() const { return warning_; }

 private:
  // The first entry fixes the form of the others.
  enum class Form : std::uint8_t { not_yet_known, maps, logged_maps, text };

  std::string_view rest() const { return std::string_view(text_).substr(start_); }
  bool read_more();
  bool has(std::size_t offset);
  void consume(std::size_t size);
  std::size_t skip_space(std::size_t offset);
  std::size_t line_size();

  bool take_bracket();
  bool is_at_map();
  bool take_map(Entry& entry, Form form);
  bool parse_map(EdnParser& parser, Entry& entry);
  void pass_over(const EdnParser::Error& error);
  bool take_line(Entry& entry);
  bool parse_text(std::string_view line, Entry& entry);
  void settle_on(Form form);
  [[noreturn]] void refuse(std::string_view cause) const;

  Decoder decoder_;
  std::string text_;
  std::size_t start_ = 0;  // of what is not yet consumed; offsets count from here
  Line line_ = 1;
  bool after_return_ = false;
  Form form_ = Form::not_yet_known;
  bool in_vector_ = false;
  std::optional<BadTrace> doubt_;  // a fault before the first entry, which a text log may have
  std::optional<std::string> warning_;
  std::string field_name_;
  std::string type_;
  std::string ignored_;
};

}  // namespace netrefine
