#include <iostream>
#include <memory>

#include "model/cli/commands.hpp"
#include "model/jepsen/reader.hpp"
#include "model/spec/swap.hpp"
#include "model/trace/reader.hpp"
#include "model/trace/writer.hpp"

namespace netrefine {
namespace {

struct NormalizeOptions {
  std::string path;
  bool history = false;
};

ExitCode normalize_history(const std::string& path) {
  HistoryReader reader(file_input(path));
  for (Entry entry; reader.next(entry);) {
    std::cout << '[' << entry.line << ',' << reader.operation() << ",\""
              << entry_type_names[static_cast<int>(entry.type)] << "\"," << entry.process << ','
              << entry.f << ',' << entry.key << ',' << entry.value << "]\n";
  }
  print_warnings(reader.warnings());
  return ExitCode::holds;
}

ExitCode normalize_trace(const std::string& path) {
  TraceReader reader(file_input(path), is_swap);
  std::cout << to_json(reader.header()).str() << '\n';
  for (Event event; reader.next(event);) {
    std::cout << to_json(event).number("line", event.line).str() << '\n';
  }
  print_warnings(reader.warnings());
  return ExitCode::holds;
}

}  // namespace

Command normalize_command() {
  const auto options = std::make_shared<NormalizeOptions>();
  return {
      .name = "normalize",
      .help = "Print a trace as plain JSON Lines, with bytes in hex and each event's line",
      .options =
          {{"FILE", &options->path, "The trace; - is standard input", true},
           {"--history", &options->history,
            "Read a Jepsen history, and print [line, operation, type, process, f, key, value]"}},
      .run =
          [options] {
            return (options->history ? normalize_history : normalize_trace)(options->path);
          },
  };
}

}  // namespace netrefine
