#include <iostream>
#include <memory>

#include "model/cli/commands.hpp"
#include "model/run/clients.hpp"
#include "model/spec/swap.hpp"
#include "model/trace/reader.hpp"
#include "model/trace/writer.hpp"

namespace netrefine {
namespace {

constexpr std::uint64_t max_clients = 10'000;
constexpr std::uint64_t max_swaps = 1'000'000'000;

struct RunOptions {
  std::uint64_t seed = 0;
  std::string side = "client";
  std::uint64_t clients = 3;
  std::uint64_t swaps = 4;
  std::uint64_t message_size = 3;
  std::uint64_t batch = 1;
  bool faults = false;
  std::string script;
};

Trace read_script(const std::string& path) {
  TraceReader reader(file_input(path), is_swap);
  if (reader.header().side != Side::client || !is_swap(reader.header().protocol)) {
    throw BadTrace(reader.name(), 0, "a script must be a client trace of the swap protocol");
  }
  Trace script = read_trace(reader);
  for (const Event& step : script.events) {
    if (step.kind == EventKind::restart)
      throw BadTrace(reader.name(), step.line, "the model does not restart");
  }
  print_warnings(reader.warnings());
  return script;
}

ExitCode run(const RunOptions& options) {
  Trace script;
  script.header = swap_header(options.message_size);
  if (!options.script.empty()) script = read_script(options.script);

  Header header = swap_header(script.header.message_size);
  header.initial = script.header.initial;
  if (options.side == "server") {
    header.side = Side::server;
    header.batch = options.batch;
  }
  std::cout << to_json(header).str() << '\n';
  const auto record = [&](Side side, const Event& event) {
    if (side == header.side) std::cout << to_json(event).str() << '\n';
    if (!std::cout) throw std::runtime_error("cannot write the trace to standard output");
  };

  Dice dice(options.seed);
  Simulation simulation({header.message_size, options.batch},
                        header.initial.value_or(initial_store(header.message_size)), dice, record);
  if (options.faults) simulation.allow_refusals();
  if (options.script.empty()) {
    play_clients({options.clients, options.swaps, header.message_size, options.faults}, dice,
                 simulation);
  }
  for (const Event& step : script.events) {
    simulation.play(step);
  }
  simulation.finish();
  return ExitCode::holds;
}

}  // namespace

Command run_command() {
  const auto options = std::make_shared<RunOptions>();
  return {
      "run",
      "Run the implementation model against seeded clients, and print the trace",
      {{"--seed", &options->seed, "The same seed gives the same trace", true},
       {.name = "--side",
        .value = &options->side,
        .help = "Whose trace to print",
        .choices = {"client", "server"}},
       {"--clients", &options->clients, "Connections", false, 1, max_clients},
       {"--swaps", &options->swaps, "Swaps by each client", false, 1, max_swaps},
       {"--message-size", &options->message_size, "Bytes", false, 1, max_message_bytes},
       {"--batch", &options->batch, "Messages in each buffer of the server", false, 1, max_batch},
       {"--faults", &options->faults, "Let clients leave early, and the server refuse some"},
       {"--script", &options->script,
        "A client trace (- is standard input) whose clients and message size to use instead"}},
      [options] { return run(*options); }};
}

}  // namespace netrefine
