#include "model/trace/reader.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>

#include "model/trace/bytes.hpp"
#include "model/trace/conn_numbers.hpp"
#include "model/trace/json.hpp"
#include "model/trace/object_stream.hpp"

namespace netrefine {
namespace {

using simdjson::dom::element;
using simdjson::dom::object;

// Every key that has a meaning somewhere, those of events first.
enum class Key : std::uint8_t {
  event,
  conn,
  hex,
  text,
  time_ns,
  result,
  size,
  reset,
  error_number,
  format,
  version,
  side,
  protocol,
  initial,
  message_size,
  batch,
  unknown
};
constexpr std::array<std::string_view, static_cast<int>(Key::unknown)> key_names = {
    "event", "conn",   "hex",     "text", "time_ns",  "result",  "size",         "reset",
    "errno", "format", "version", "side", "protocol", "initial", "message_size", "batch"};

// Inlined and unrolled, this compares a few bytes with constants.
template <std::size_t... index>
Key key_named(std::string_view name, std::index_sequence<index...> /*of key_names*/) {
  Key key = Key::unknown;
  static_cast<void>(((name == key_names[index] && (key = Key{index}, true)) || ...));
  return key;
}

Key key_named(std::string_view name) {
  return key_named(name, std::make_index_sequence<key_names.size()>());
}

std::string quoted(Key key) {
  return quote(key_names[static_cast<int>(key)]);
}

// The largest whole number that survives tools which hold all numbers as doubles.
constexpr double max_exact_double = 0x1p53;

// The known fields of one object. Tools that turn traces into tables and back fill the gaps with
// null, and may write 1 as 1.0; both are read as meant.
class Fields {
 public:
  Fields(const ObjectStream& stream, object fields) : stream_(stream) {
    for (const auto [name, value] : fields) {
      const Key key = key_named(name);
      if (key == Key::unknown || value.is_null()) continue;
      repeated_ |= present_ & bit(key);
      present_ |= bit(key);
      values_[static_cast<int>(key)] = value;
    }
  }

  bool has(Key key) const { return (present_ & bit(key)) != 0; }

  element get(Key key) const {
    if (!has(key)) refuse(key, "is missing");
    if ((repeated_ & bit(key)) != 0) refuse(key, "is given twice");
    return values_[static_cast<int>(key)];
  }

  std::string_view string(Key key) const {
    std::string_view value;
    if (get(key).get(value)) refuse(key, "must be a string");
    return value;
  }

  std::uint64_t number(Key key, std::uint64_t min = 0, std::uint64_t max = UINT64_MAX) const {
    const std::optional<std::uint64_t> value = whole_number(get(key));
    if (value && *value >= min && *value <= max) return *value;
    refuse(key, "must be a whole number from " + std::to_string(min) +
                    (max == UINT64_MAX ? " up" : " to " + std::to_string(max)) +
                    (get(key).is_string() ? ", without quotes" : ""));
  }

  template <typename Enum>
  Enum word(Key key, std::span<const std::string_view> names) const {
    const std::string_view name = string(key);
    const auto found = std::ranges::find(names, name);
    if (found != names.end()) return static_cast<Enum>(found - names.begin());
    std::string cause = "unknown " + std::string(key_names[static_cast<int>(key)]) + ' ' +
                        quote(name) + "; expected one of";
    for (const std::string_view known : names) {
      cause.append(known == names.front() ? " " : ", ").append(known);
    }
    stream_.refuse(cause);
  }

  void bytes(Bytes& bytes) const {
    if (has(Key::text) == has(Key::hex)) {
      stream_.refuse(R"(the bytes must be given as exactly one of "text" and "hex")");
    }
    if (has(Key::text)) {
      bytes = string(Key::text);
    } else if (const std::string_view hex = string(Key::hex); !from_hex(hex, bytes)) {
      const std::size_t bad = hex.find_first_not_of("0123456789abcdefABCDEF");
      if (bad == hex.npos) refuse(Key::hex, "has an odd number of digits");
      refuse(Key::hex, "holds " + quote(hex.substr(bad, 1)) + ", which is not a hex digit");
    }
  }

  // What is only for display is never a reason to refuse a trace.
  std::optional<std::int64_t> number_for_display(Key key) const {
    if (!has(key)) return std::nullopt;
    const element value = values_[static_cast<int>(key)];
    if (std::int64_t exact = 0; !value.get(exact)) return exact;
    double rough = 0;
    if (value.get(rough) || std::abs(rough) >= 0x1p63) return std::nullopt;
    return static_cast<std::int64_t>(rough);
  }

  bool flag_for_display(Key key) const {
    bool value = false;
    return has(key) && !values_[static_cast<int>(key)].get(value) && value;
  }

  [[noreturn]] void refuse(Key key, std::string_view complaint) const {
    stream_.refuse(quoted(key).append(" ").append(complaint));
  }

 private:
  static std::uint32_t bit(Key key) { return 1U << static_cast<int>(key); }

  static std::optional<std::uint64_t> whole_number(element value) {
    if (std::uint64_t exact = 0; !value.get(exact)) return exact;
    double real = 0;
    if (value.get(real) || real < 0 || real > max_exact_double || real != std::floor(real)) {
      return std::nullopt;
    }
    return static_cast<std::uint64_t>(real);
  }

  const ObjectStream& stream_;
  std::array<element, key_names.size()> values_;
  std::uint32_t present_ = 0;
  std::uint32_t repeated_ = 0;
};

std::uint64_t read_version(const ObjectStream& stream, const Fields& fields) {
  if (!fields.has(Key::format)) {
    stream.refuse(R"(no header: a trace begins with {"format":"netrefine-trace","version":1,...})");
  }
  if (const std::string_view format = fields.string(Key::format); format != trace_format) {
    fields.refuse(Key::format, "is " + quote(format) + ", not " + quote(trace_format));
  }
  const std::uint64_t version = fields.number(Key::version, 1);
  if (version <= latest_trace_version) return version;
  stream.refuse("version " + std::to_string(version) + " is newer than version " +
                std::to_string(latest_trace_version) + ", the latest that this program reads");
}

void read_initial(const ObjectStream& stream, const Fields& fields, Header& header) {
  const element initial = fields.get(Key::initial);
  if (std::string_view word; !initial.get(word) && word == "unknown") {
    header.initial_unknown = true;
    return;
  }
  object spelling;
  if (initial.get(spelling)) {
    fields.refuse(Key::initial, R"(must be {"text":...}, {"hex":...} or "unknown")");
  }
  Bytes& bytes = header.initial.emplace();
  Fields(stream, spelling).bytes(bytes);
  if (header.message_size > 0 && bytes.size() != header.message_size) {
    fields.refuse(Key::initial, "has " + std::to_string(bytes.size()) + " bytes, but " +
                                    quoted(Key::message_size) + " is " +
                                    std::to_string(header.message_size));
  }
}

bool is_part_of(const Header& header, Key key) {
  if (key == Key::message_size) return header.message_size > 0;
  if (key == Key::batch) return header.batch > 0;
  return key >= Key::format && key <= Key::initial;
}

Header read_header(ObjectStream& stream, HasMessageSize has_message_size) {
  const std::optional<object> first = stream.next();
  if (!first) {
    stream.refuse(stream.warning() ? "no header: the file is cut off inside its first object"
                                   : "no header: the trace is empty");
  }
  const Fields fields(stream, *first);
  Header header;
  header.version = read_version(stream, fields);
  header.side = fields.word<Side>(Key::side, side_names);
  header.protocol = fields.string(Key::protocol);
  if (has_message_size(header.protocol)) {
    header.message_size = fields.number(Key::message_size, 1, max_message_bytes);
    if (header.side == Side::server) header.batch = fields.number(Key::batch, 1, max_batch);
  }
  if (fields.has(Key::initial)) read_initial(stream, fields, header);
  for (const auto [name, value] : *first) {
    if (is_part_of(header, key_named(name))) continue;
    header.other_fields.push_back(json_string(name) + ':' + simdjson::minify(value));
  }
  return header;
}

EventKind read_kind(const ObjectStream& stream, const Fields& fields, Side side) {
  if (!fields.has(Key::event) && fields.has(Key::format)) {
    stream.refuse("a second header; a file holds one trace");
  }
  const auto kind = fields.word<EventKind>(Key::event, event_names);
  if (kind != EventKind::close && has_result(kind) != (side == Side::server)) {
    stream.refuse(quote(name_of(kind)) + " is not an event of a " + std::string(name_of(side)) +
                  " trace");
  }
  return kind;
}

void read_event(const ObjectStream& stream, const Fields& fields, Side side, Event& event) {
  event.line = stream.line();
  event.kind = read_kind(stream, fields, side);
  const bool is_call = has_result(event.kind);
  event.result = is_call ? fields.word<CallResult>(Key::result, result_names) : CallResult::ok;
  if (event.result == CallResult::eof && event.kind != EventKind::recv) {
    fields.refuse(Key::result, "can be \"eof\" only for recv");
  }
  event.conn = names_a_connection(event) ? fields.number(Key::conn) : 0;
  event.size = has_size(event.kind) ? fields.number(Key::size) : 0;
  moves_bytes(event) ? fields.bytes(event.bytes) : event.bytes.clear();
  event.reset = fields.flag_for_display(Key::reset);
  event.error_number = fields.number_for_display(Key::error_number);
  event.time_ns = fields.number_for_display(Key::time_ns);
}

}  // namespace

struct TraceReader::State {
  State(Input input, HasMessageSize has_message_size)
      : stream(std::move(input)), header(read_header(stream, has_message_size)) {}

  void check_connection(const Event& event) {
    const bool opens = event.kind == EventKind::connect || event.kind == EventKind::accept;
    if (opens == opened.find(event.conn).has_value()) {
      stream.refuse("connection " + std::to_string(event.conn) +
                    (opens ? " is opened twice; a number is never reused" : " was never opened"));
    }
    if (opens) {
      opened_count = opened.add(event.conn) + 1;
    } else if (restart_line > 0 && opened.find(event.conn) < killed_count) {
      stream.refuse("connection " + std::to_string(event.conn) +
                    " was ended by the restart at line " + std::to_string(restart_line) +
                    ", or an earlier one");
    }
  }

  void restart(Line line) {
    if (header.version < 2) stream.refuse(R"("restart" needs version 2 in the header)");
    killed_count = opened_count;
    restart_line = line;
  }

  ObjectStream stream;
  Header header;
  ConnNumbers opened;
  std::uint32_t opened_count = 0;
  std::uint32_t killed_count = 0;
  Line restart_line = 0;
};

TraceReader::TraceReader(Input input, HasMessageSize has_message_size)
    : state_(std::make_unique<State>(std::move(input), has_message_size)) {}
TraceReader::~TraceReader() = default;

const std::string& TraceReader::name() const {
  return state_->stream.name();
}
const Header& TraceReader::header() const {
  return state_->header;
}
std::vector<std::string> TraceReader::warnings() const {
  if (const auto& cut_off = state_->stream.warning()) return {*cut_off};
  return {};
}

bool TraceReader::next(Event& event) {
  const std::optional<object> fields = state_->stream.next();
  if (!fields) return false;
  read_event(state_->stream, Fields(state_->stream, *fields), state_->header.side, event);
  if (names_a_connection(event)) state_->check_connection(event);
  if (event.kind == EventKind::restart) state_->restart(event.line);
  return true;
}

Trace read_trace(TraceReader& reader) {
  Trace trace{reader.header(), {}};
  for (Event event; reader.next(event);) {
    trace.events.push_back(event);
  }
  return trace;
}

}  // namespace netrefine
