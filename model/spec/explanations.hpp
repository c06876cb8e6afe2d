// Network refinement by its definition, with no shortcut taken: slow, and easy to trust.
#pragma once

#include <set>

#include "model/checker/budget.hpp"
#include "model/checker/report.hpp"
#include "model/network/network.hpp"
#include "model/spec/linear_spec.hpp"
#include "model/trace/reader.hpp"

namespace netrefine {

// Every state that the linear specification and the network can be in together, given what the
// clients have seen. Nothing else of the past bears on what they may see next.
class Explanations {
 public:
  // The store starts as any one of `initial`, which all have the size of a message.
  explicit Explanations(const std::set<Bytes>& initial);

  // Keeps those in which a client sees `event` next. False if none is left.
  bool observe(const NetworkEvent& event, Budget& budget);

  // The server runs for any while longer, and then all is lost but the stored message.
  void restart(Budget& budget);

  auto operator<=>(const Explanations&) const = default;

 private:
  using Configuration = std::pair<spec::State, Network>;
  void let_the_server_run(Budget& budget);

  std::set<Configuration> configurations_;
};

// What the network sees of a client's event or of a server's call, if anything.
std::optional<NetworkEvent> network_event(const Event& event);

std::string no_explanation_for(ConnId conn);

// Decides a client trace of the swap protocol. Reading it throws BadTrace and OutOfBudget.
Report check_exhaustively(const Trace& trace, Budget& budget);
Report check_exhaustively(TraceReader& reader, Budget& budget);

}  // namespace netrefine
