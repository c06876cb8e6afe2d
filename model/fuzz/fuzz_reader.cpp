// A libFuzzer target. Any bytes are either refused in one printable line or read as a trace, the
// same however they arrive; that trace survives writing, and the checker can report on it.
#include <algorithm>
#include <cstdint>
#include <sstream>
#include <string>

#include "model/checker/swap/check.hpp"
#include "model/fuzz/fuzzing.hpp"
#include "model/spec/swap.hpp"
#include "model/trace/reader.hpp"
#include "model/trace/writer.hpp"

namespace {
using namespace netrefine;

void require_printable(const std::string& text) {
  const auto printable = [](char c) { return c == '\n' || (c >= ' ' && c <= '~'); };
  require(std::ranges::all_of(text, printable), "what is said is printable");
}

struct Reading {
  Trace trace;
  std::string refusal;
};

Reading read(Input input) {
  try {
    TraceReader reader(std::move(input), is_swap);
    return {read_trace(reader), ""};
  } catch (const BadTrace& bad) {
    return {{}, bad.what()};
  }
}

std::string written(const Trace& trace) {
  std::ostringstream text;
  write_trace(text, trace);
  return text.str();
}

void check(const Trace& trace) {
  Budget budget({.seconds = 0.1, .memory_mib = max_memory_mib});
  const Report report = check_swaps(trace, budget);
  require_printable(to_text(report) + to_json(report));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string text(data, data + size);
  const Reading whole = read(text_input(text));
  const Reading pieces = read(in_pieces(text, 1 + size / 8));
  require(whole.refusal == pieces.refusal && whole.trace.events == pieces.trace.events,
          "how the bytes arrive does not matter");
  if (!whole.refusal.empty()) {
    require_printable(whole.refusal);
    require(whole.refusal.find('\n') == std::string::npos, "a refusal is one line");
    return 0;
  }
  const std::string plain = written(whole.trace);
  require(written(read(text_input(plain)).trace) == plain, "what is written reads back the same");
  const Header& header = whole.trace.header;
  if (header.side == Side::client && is_swap(header.protocol)) check(whole.trace);
  return 0;
}
