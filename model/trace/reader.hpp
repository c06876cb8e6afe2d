// The one reader of trace files. Everything here throws BadTrace on input that it cannot accept.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "model/trace/input.hpp"
#include "model/trace/trace.hpp"

namespace netrefine {

// Whether all messages of a protocol have one size. Its header must then give `message_size`, and
// on the server's side `batch`; in any other header those two fields have no meaning.
using HasMessageSize = bool (*)(std::string_view protocol);

// Reads one event at a time, so that a trace need not fit in memory. Every connection that an
// event names has been opened exactly once.
class TraceReader {
 public:
  TraceReader(Input input, HasMessageSize has_message_size);
  ~TraceReader();

  const std::string& name() const;
  const Header& header() const;

  // Overwrites `event` with the next one; false at the end.
  bool next(Event& event);

  // At the end: "FILE:LINE: ..." if the file was cut off.
  std::vector<std::string> warnings() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// The header and all the events that are left.
Trace read_trace(TraceReader& reader);

}  // namespace netrefine
