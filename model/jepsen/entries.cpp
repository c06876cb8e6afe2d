#include "model/jepsen/entries.hpp"

#include <algorithm>
#include <array>

#include "model/trace/bytes.hpp"

namespace netrefine {
namespace {

constexpr std::size_t npos = std::string_view::npos;
constexpr std::string_view blanks = " \t";
constexpr std::string_view nemesis = "\"nemesis\"";
constexpr std::string_view cut_off = "the file is cut off inside this entry, which is left out";

// Tools that turn EDN into JSON may leave the colon on a keyword.
void drop_colon(std::string& json) {
  if (json.starts_with("\":")) json.erase(1, 1);
}

std::optional<EntryType> type_named(std::string_view name) {
  const auto* const found = std::ranges::find(entry_type_names, name);
  if (found == std::end(entry_type_names)) return std::nullopt;
  return static_cast<EntryType>(found - entry_type_names);
}

std::string_view take_word(std::string_view& line) {
  line.remove_prefix(std::min(line.find_first_not_of(blanks), line.size()));
  const std::string_view word = line.substr(0, line.find_first_of(blanks));
  line.remove_prefix(word.size());
  return word;
}

bool is_process(std::string_view word) {
  return word == ":nemesis" || (!word.empty() && word.find_first_not_of("0123456789") == npos);
}

std::size_t find_field(std::string_view line, const std::string& name) {
  return std::min(line.find(':' + name + ' '), line.find('"' + name + '"'));
}

// A missing bracket or quote runs on over later entries. They must not pass for one that is cut
// off.
bool spans_entries(std::string_view text) {
  const std::size_t first = find_field(text, "process");
  return first != npos && find_field(text.substr(first + 1), "process") != npos;
}

std::string bare_word(std::string_view symbol) {
  return quote(symbol) + " is a bare word; a string needs quotes, and nothing is nil or null";
}

}  // namespace

void EntryStream::refuse(std::string_view cause) const {
  throw BadTrace(name(), line_, cause);
}

// Doubles what is at hand, so that parsing a long entry again and again costs little.
bool EntryStream::read_more() {
  text_.erase(0, std::exchange(start_, 0));
  const std::size_t size = text_.size();
  if (size > max_object_bytes) {
    refuse("longer than the limit of " + std::to_string(max_object_bytes >> 20) + " MiB");
  }
  while (text_.size() <= std::min(2 * size, max_object_bytes) && decoder_.append_to(text_)) {
  }
  return text_.size() > size;
}

bool EntryStream::has(std::size_t offset) {
  while (offset >= rest().size()) {
    if (!read_more()) return false;
  }
  return true;
}

void EntryStream::consume(std::size_t size) {
  for (const char c : rest().substr(0, size)) {
    line_ += c == '\r' || (c == '\n' && !after_return_);
    after_return_ = c == '\r';
  }
  start_ += size;
}

std::size_t EntryStream::skip_space(std::size_t offset) {
  while (has(offset) && std::string_view(" \t\r\n\f,").find(rest()[offset]) != npos) {
    ++offset;
  }
  return offset;
}

std::size_t EntryStream::line_size() {
  std::size_t size = 0;
  while (has(size) && rest()[size] != '\n' && rest()[size] != '\r') {
    ++size;
  }
  return size;
}

bool EntryStream::next(Entry& entry) {
  for (consume(skip_space(0)); has(0); consume(skip_space(0))) {
    if (form_ != Form::text && take_bracket()) continue;
    entry.line = line_;
    const bool found =
        form_ != Form::text && is_at_map() ? take_map(entry, Form::maps) : take_line(entry);
    if (found && entry.process != nemesis) return true;
  }
  if (doubt_) throw BadTrace(*doubt_);
  if (in_vector_ && !warning_)
    warning_ = place(name(), 0) + ": the file is cut off: its vector is not closed";
  return false;
}

// A line of a log may begin with a bracket too.
bool EntryStream::take_bracket() {
  const char c = rest()[0];
  if (c == '[' || c == '(') {
    const std::size_t next = skip_space(1);
    if (has(next) && std::string_view("{#;])").find(rest()[next]) == npos) return false;
  } else if (c != ']' && c != ')') {
    return false;
  }
  in_vector_ = c == '[' || c == '(';
  consume(1);
  return true;
}

// It may have a tag, as in #jepsen.history.Op{...}.
bool EntryStream::is_at_map() {
  if (rest()[0] != '#') return rest()[0] == '{';
  std::size_t end = 1;
  while (has(end) && std::string_view(" \t\r\n{").find(rest()[end]) == npos) {
    ++end;
  }
  const std::size_t next = skip_space(end);
  return end > 1 && rest()[1] != '#' && has(next) && rest()[next] == '{' && next < line_size();
}

bool EntryStream::take_map(Entry& entry, Form form) {
  for (;;) {
    EdnParser parser(rest());
    try {
      const bool is_entry = parse_map(parser, entry);
      if (is_entry) settle_on(form);
      consume(parser.offset());
      return is_entry;
    } catch (const EdnParser::Error& error) {
      if (error.ran_out && read_more()) continue;
      pass_over(error);
      return false;
    }
  }
}

void EntryStream::pass_over(const EdnParser::Error& error) {
  if (error.ran_out && !spans_entries(rest())) {
    warning_ = place(name(), line_).append(": ").append(cut_off);
  } else if (form_ != Form::not_yet_known) {
    refuse(error.cause);
  } else if (!doubt_) {
    doubt_.emplace(name(), line_, error.cause);
  }
  consume(error.offset);
  consume(line_size());
}

// False for a map that is no entry, such as a line of a structured log.
bool EntryStream::parse_map(EdnParser& parser, Entry& entry) {
  constexpr std::array<std::string_view, 5> names = {"\"process\"", "\"type\"", "\"f\"", "\"key\"",
                                                     "\"value\""};
  const std::array<std::string*, 5> fields = {&entry.process, &type_, &entry.f, &entry.key,
                                              &entry.value};
  for (std::string* field : fields) {
    field->clear();
  }
  std::string_view symbol;
  std::string_view repeated;
  parser.open_map();
  for (field_name_.clear(); parser.next_key(field_name_); field_name_.clear()) {
    drop_colon(field_name_);
    const std::size_t at = std::ranges::find(names, field_name_) - names.begin();
    std::string& field = at < names.size() ? *fields[at] : ignored_;
    if (at < names.size() && !field.empty()) repeated = names[at];
    field.clear();
    const std::string_view found = parser.value(field);
    if (symbol.empty() && &field != &ignored_ && &field != &type_ && &field != &entry.f)
      symbol = found;
  }
  for (std::string* field : fields) {
    if (field->empty()) *field = "null";
    if (field != &entry.key && field != &entry.value) drop_colon(*field);
  }
  const auto type = type_named(std::string_view(type_).substr(1, type_.size() - 2));
  if ((entry.process != "null") + type.has_value() + (entry.f != "null") < 2) return false;
  if (!repeated.empty()) refuse(std::string(repeated) + " is given twice");
  if (entry.process == nemesis) return true;
  if (entry.process == "null") refuse("\"process\" is missing");
  if (!type) refuse("\"type\" must be invoke, ok, fail or info, not " + shortened(type_));
  if (*type == EntryType::invoke && entry.f == "null") refuse("\"f\" is missing");
  entry.type = *type;
  if (!symbol.empty() && *type <= EntryType::ok) refuse(bare_word(symbol));
  return true;
}

bool EntryStream::take_line(Entry& entry) {
  const std::size_t size = line_size();  // reads beyond the line, unless the file ends with it
  const std::string_view line = rest().substr(0, size);
  const bool is_comment = line[0] == ';' || line[0] == '#';
  const bool found = !is_comment && parse_text(line, entry);
  if (found) {
    settle_on(Form::text);
  } else if (!is_comment && form_ != Form::text) {
    const std::size_t process = find_field(line, "process");
    const std::size_t type = find_field(line, "type");
    const bool has_both = process != npos && type != npos;
    if (const std::size_t brace = line.rfind('{', std::min(process, type));
        has_both && brace != npos) {
      consume(brace);
      return take_map(entry, Form::logged_maps);
    }
    if (has_both || process == 0 || type == 0 || line[0] == '}') {
      pass_over(
          {"part of an entry, outside any map; a brace is missing or out of place", 0, false});
      return false;
    }
  }
  consume(size);
  return found;
}

// Anything, and then: PROCESS :TYPE :F VALUE, and perhaps an error.
bool EntryStream::parse_text(std::string_view line, Entry& entry) {
  const bool ends_file = line.size() == rest().size();
  std::string_view process;
  std::optional<EntryType> type;
  while (!type) {
    const std::string_view word = take_word(line);
    if (word.empty()) return false;
    if (word[0] == ':' && is_process(process)) type = type_named(word.substr(1));
    if (!type) process = word;
  }
  entry = {.type = *type, .process = "", .f = "", .key = "null", .value = "", .line = line_};
  try {
    EdnParser(process).value(entry.process);
    if (entry.process == nemesis) return true;
    EdnParser parser(line);
    parser.value(entry.f);
    if (*type > EntryType::ok) {
      entry.value = "null";
    } else if (const std::string_view symbol = parser.value(entry.value); !symbol.empty()) {
      if (!ends_file) refuse(bare_word(symbol));
      throw EdnParser::Error{"", 0, true};
    }
  } catch (const EdnParser::Error& error) {
    if (!error.ran_out) refuse(error.cause);
    if (!ends_file) refuse("the entry ends before its value does");
    warning_ = place(name(), line_).append(": ").append(cut_off);
    return false;
  }
  return true;
}

void EntryStream::settle_on(Form form) {
  if (form_ == Form::not_yet_known && form == Form::text) {
    doubt_.reset();
    in_vector_ = false;
  }
  if (doubt_) throw BadTrace(*doubt_);
  if (form_ != Form::not_yet_known && form_ != form) {
    refuse("this looks like an entry, but in another form than those before it");
  }
  form_ = form;
}

}  // namespace netrefine
