#include "model/trace/writer.hpp"

#include <ostream>

#include "model/trace/bytes.hpp"

namespace netrefine {

JsonObject to_json(const Header& header) {
  JsonObject json;
  json.text("format", trace_format).number("version", header.version);
  json.text("side", name_of(header.side)).text("protocol", header.protocol);
  if (header.message_size > 0) json.number("message_size", header.message_size);
  if (header.batch > 0) json.number("batch", header.batch);
  if (header.initial_unknown) {
    json.text("initial", "unknown");
  } else if (header.initial) {
    json.json("initial", JsonObject().text("hex", to_hex(*header.initial)).str());
  }
  for (const std::string& field : header.other_fields) {
    json.field(field);
  }
  return json;
}

JsonObject to_json(const Event& event) {
  JsonObject json;
  json.text("event", name_of(event.kind));
  if (names_a_connection(event)) json.number("conn", event.conn);
  if (has_size(event.kind)) json.number("size", event.size);
  if (has_result(event.kind)) json.text("result", name_of(event.result));
  if (moves_bytes(event)) json.text("hex", to_hex(event.bytes));
  if (event.reset) json.boolean("reset", true);
  if (event.error_number) json.number("errno", *event.error_number);
  if (event.time_ns) json.number("time_ns", *event.time_ns);
  return json;
}

void write_trace(std::ostream& out, const Trace& trace) {
  out << to_json(trace.header).str() << '\n';
  for (const Event& event : trace.events) {
    out << to_json(event).str() << '\n';
  }
}

}  // namespace netrefine
