// What a trace holds, on the clients' side of the network or on the server's. docs/traces.md
// describes the file format.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace netrefine {

using Bytes = std::string;
using ConnId = std::uint64_t;
using Line = std::uint32_t;  // counts from 1

inline constexpr std::string_view trace_format = "netrefine-trace";
inline constexpr std::uint64_t latest_trace_version = 2;  // version 1 has no restart

enum class Side : std::uint8_t { client, server };

struct Header {
  std::uint64_t version = 1;
  Side side = Side::client;
  std::string protocol;
  std::size_t message_size = 0;  // 0 unless the protocol's messages all have one size
  std::size_t batch = 0;         // 0 in a client trace
  std::optional<Bytes> initial;  // absent: the protocol's own initial state
  bool initial_unknown = false;
  std::vector<std::string> other_fields;  // each as JSON, "key":value
};

// The first seven belong to client traces; close and the last three to server traces.
enum class EventKind : std::uint8_t {
  connect,
  to_server,
  from_server,
  shutdown,
  eof,
  restart,
  close,
  accept,
  recv,
  send,
};

// How a socket call ended. Only recv can end in eof.
enum class CallResult : std::uint8_t { ok, again, eof, error };

struct Event {
  EventKind kind = EventKind::connect;
  ConnId conn = 0;  // means nothing in a restart, or in an accept that failed
  Bytes bytes{};    // those that really moved
  CallResult result = CallResult::ok;
  std::size_t size = 0;  // the length passed to recv or send
  Line line = 0;         // where the event begins in its file
  bool reset = false;
  std::optional<std::int64_t> error_number{};
  std::optional<std::int64_t> time_ns{};

  bool operator==(const Event&) const = default;
};

struct Trace {
  Header header;
  std::vector<Event> events;
};

// The words of the file format, indexed by the enumerations above.
inline constexpr std::string_view side_names[] = {"client", "server"};
inline constexpr std::string_view event_names[] = {
    "connect", "to_server", "from_server", "shutdown", "eof",
    "restart", "close",     "accept",      "recv",     "send"};
inline constexpr std::string_view result_names[] = {"ok", "again", "eof", "error"};

inline std::string_view name_of(Side side) {
  return side_names[static_cast<int>(side)];
}
inline std::string_view name_of(EventKind kind) {
  return event_names[static_cast<int>(kind)];
}
inline std::string_view name_of(CallResult result) {
  return result_names[static_cast<int>(result)];
}

inline bool names_a_connection(const Event& event) {
  if (event.kind == EventKind::restart) return false;
  return event.kind != EventKind::accept || event.result == CallResult::ok;
}

inline bool has_result(EventKind kind) {
  return kind == EventKind::accept || kind == EventKind::recv || kind == EventKind::send;
}

inline bool has_size(EventKind kind) {
  return kind == EventKind::recv || kind == EventKind::send;
}

inline bool moves_bytes(const Event& event) {
  if (has_size(event.kind)) return event.result == CallResult::ok;
  return event.kind == EventKind::to_server || event.kind == EventKind::from_server;
}

}  // namespace netrefine
