#include <iostream>

#include "model/bridge/bridge.hpp"
#include "model/cli/commands.hpp"

namespace netrefine {

Command bridge_command() {
  return {
      .name = "bridge",
      .help = "Search on behalf of a specification in Python (internal to netrefine)",
      .options = {},
      .run =
          [] {
            serve_bridge(std::cin, std::cout);
            return ExitCode::holds;
          },
  };
}

}  // namespace netrefine
