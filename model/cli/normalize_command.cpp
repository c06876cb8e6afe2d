#include <iostream>
#include <memory>

#include "model/cli/commands.hpp"
#include "model/spec/swap.hpp"
#include "model/trace/reader.hpp"
#include "model/trace/writer.hpp"

namespace netrefine {
namespace {

ExitCode normalize(const std::string& path) {
  TraceReader reader(file_input(path), is_swap);
  std::cout << to_json(reader.header()).str() << '\n';
  for (Event event; reader.next(event);) {
    std::cout << to_json(event).number("line", event.line).str() << '\n';
  }
  if (reader.warning()) std::cerr << "swap_model: warning: " << *reader.warning() << '\n';
  return ExitCode::holds;
}

}  // namespace

Command normalize_command() {
  const auto path = std::make_shared<std::string>();
  return {
      .name = "normalize",
      .help = "Print a trace as plain JSON Lines, with bytes in hex and each event's line",
      .options = {{"FILE", path.get(), "The trace; - is standard input", true}},
      .run = [path] { return normalize(*path); },
  };
}

}  // namespace netrefine
