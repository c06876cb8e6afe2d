#include <iostream>
#include <memory>

#include "model/checker/report.hpp"
#include "model/cli/commands.hpp"
#include "model/explore/explore_model.hpp"
#include "model/explore/explore_server.hpp"
#include "model/spec/swap.hpp"
#include "model/trace/writer.hpp"

namespace netrefine {
namespace {

struct ExploreOptions {
  std::uint64_t clients = 2;
  std::uint64_t swaps = 2;
  std::uint64_t message_size = 2;
  std::uint64_t batch = 2;
  Limits limits;
};

struct Stage {
  std::string name;
  Side side;  // of its counterexample
  Bounds bounds;
  std::function<Exploration(Budget&)> explore;
};

// The server runs once with room to spare, and once with too little for all its clients.
std::vector<Stage> stages(const ExploreOptions& options) {
  std::vector<Stage> all;
  for (std::size_t batch = 1; batch <= options.batch; ++batch) {
    const Bounds bounds{options.clients, options.swaps, {options.message_size, batch}};
    const std::string prefix = "batch " + std::to_string(batch) + ", ";
    all.push_back({prefix + "model against specification", Side::client, bounds,
                   [bounds](Budget& budget) { return explore_model(bounds, budget); }});
    for (const std::size_t room : {bounds.clients - 1, bounds.clients + 1}) {
      if (room == 0) continue;
      all.push_back({prefix + "server with room for " + std::to_string(room) + " against model",
                     Side::server, bounds,
                     [=](Budget& budget) { return explore_server(bounds, room, budget); }});
    }
  }
  return all;
}

// Only the trace goes to standard output, so that it can be piped into `check`.
void print(const Stage& stage, const Counterexample& counterexample) {
  const std::string sentence =
      std::string(counterexample.fault.name()) + ": " + counterexample.fault.what();
  Header header = swap_header(stage.bounds.model.message_size);
  header.side = stage.side;
  if (stage.side == Side::server) header.batch = stage.bounds.model.batch;
  std::cout << to_json(header).text("fault", sentence).str() << '\n'
            << counterexample.events << std::flush;
  std::cerr << sentence << " (" << stage.name << ")\n";
}

ExitCode explore(const ExploreOptions& options) {
  Budget budget(options.limits);
  std::string summary = "bounds: " + counted(options.clients, "client") + ", " +
                        counted(options.swaps, "swap") + " each, messages of " +
                        counted(options.message_size, "byte") + '\n';
  for (const Stage& stage : stages(options)) {
    const Exploration found = stage.explore(budget);
    if (found.counterexample) {
      print(stage, *found.counterexample);
      if (found.cut_short) {
        std::cerr << "a shorter trace may exist: " << found.cut_short->what() << " ran out\n";
      }
      return ExitCode::fault;
    }
    summary += "  " + stage.name + ": " + counted(found.states, "state") + ", " +
               counted(found.turns, "turn");
    if (found.cut_short) {
      std::cout << summary << " so far\nundecided: " << found.cut_short->what() << " ran out\n";
      return ExitCode::undecided;
    }
    summary += '\n';
  }
  std::cout << summary << "holds: no fault in any schedule within these bounds\n";
  return ExitCode::holds;
}

}  // namespace

Command explore_command() {
  const auto options = std::make_shared<ExploreOptions>();
  return {
      "explore",
      "Try every schedule within bounds: the model against the specification, and the server's "
      "code against the model",
      {{"--clients", &options->clients, "Connections", false, 1, max_explored_clients},
       {"--swaps", &options->swaps, "Swaps by each client", false, 1, max_explored_swaps},
       {"--message-size", &options->message_size, "Bytes", false, 1, max_explored_message_bytes},
       {"--batch", &options->batch, "Every batch from 1 to this", false, 1, max_explored_swaps},
       {"--seconds", &options->limits.seconds, "Time budget", false, 0, max_seconds},
       {"--memory-mib", &options->limits.memory_mib, "Memory budget", false, 1, max_memory_mib}},
      [options] { return explore(*options); }};
}

}  // namespace netrefine
