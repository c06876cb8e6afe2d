// A libFuzzer target. Any bytes are either refused in one printable line or read as a history, the
// same however they arrive; its values are JSON; and each model refuses it or reports on it.
#include <simdjson.h>

#include <cstdint>
#include <sstream>
#include <string>
#include <vector>

#include "model/fuzz/fuzzing.hpp"
#include "model/jepsen/report.hpp"
#include "model/trace/bytes.hpp"

namespace {
using namespace netrefine;

struct Reading {
  std::vector<Entry> entries;
  std::vector<std::string> warnings;
  std::string refusal;
  bool operator==(const Reading&) const = default;
};

Reading read(Input input) {
  Reading reading;
  try {
    HistoryReader reader(std::move(input));
    for (Entry entry; reader.next(entry);) {
      reading.entries.push_back(entry);
    }
    reading.warnings = reader.warnings();
  } catch (const BadTrace& bad) {
    reading.refusal = bad.what();
  }
  return reading;
}

void require_printable(const std::string& line) {
  require(printable(line) == line, "what is said is printable");
}

void require_json(const std::string& text) {
  static simdjson::dom::parser parser;
  const simdjson::error_code error = parser.parse('[' + text + ']').error();
  require(!error || error == simdjson::NUMBER_ERROR, "a value is JSON");  // it may be too large
}

void check(const std::string& text, ModelKind model) {
  try {
    Budget budget({.seconds = 0.1, .memory_mib = max_memory_mib});
    HistoryReader reader(text_input(text));
    KeyedHistory history(reader, model, budget);
    const Decisions decisions = history.decide(budget);
    std::istringstream said(to_text(history_report(history, decisions)));
    for (std::string line; std::getline(said, line);) {
      require_printable(line);
    }
    std::ostringstream order;
    write_order(order, history, decisions);
  } catch (const BadTrace& bad) {
    require_printable(bad.what());
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string text(data, data + size);
  const Reading whole = read(text_input(text));
  require(whole == read(in_pieces(text, 1 + size % 7)), "how the bytes arrive does not matter");
  require_printable(whole.refusal);
  for (const Entry& entry : whole.entries) {
    for (const std::string* field : {&entry.process, &entry.f, &entry.key, &entry.value}) {
      require_json(*field);
    }
  }
  if (!whole.refusal.empty()) return 0;
  for (const ModelKind model : {ModelKind::a_register, ModelKind::kv, ModelKind::queue}) {
    check(text, model);
  }
  return 0;
}
