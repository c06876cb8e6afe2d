#include "model/spec/explanations.hpp"

#include <map>

namespace netrefine {
namespace {

// Answers the specification's effects in every way that the network allows.
struct OverTheNetwork {
  std::size_t message_size;

  static void attempt(const NetworkEvent& event, const auto& answer, Network network,
                      const auto& proceed) {
    if (network.server_transition(event)) proceed(answer, network);
  }

  void operator()(spec::ObsConnect, const Network& network, const auto& proceed) const {
    for (const auto& [conn, link] : network.links()) {
      attempt({NetworkEvent::new_connection, conn}, conn, network, proceed);
    }
  }

  void operator()(spec::ObsMsgToServer obs, const Network& network, const auto& proceed) const {
    const Bytes msg = network[obs.conn].to_server.substr(0, message_size);
    if (msg.size() < message_size) return;
    attempt({NetworkEvent::to_server, obs.conn, msg}, msg, network, proceed);
  }

  void operator()(const spec::ObsMsgFromServer& obs, const Network& network,
                  const auto& proceed) const {
    attempt({NetworkEvent::from_server, obs.conn, obs.msg}, itree::Unit{}, network, proceed);
  }
};

// An unknown initial value shows only as the first reply on some connection. So if any value
// explains a prefix of the trace, then one of these replies does, padded at will.
std::set<Bytes> initial_values(const Trace& trace) {
  if (const auto known = initial_store(trace.header)) return {*known};
  const std::size_t size = trace.header.message_size;
  std::map<ConnId, Bytes> replies;
  for (const Event& event : trace.events) {
    if (event.kind == EventKind::from_server) replies[event.conn] += event.bytes;
  }
  std::set<Bytes> values{initial_store(size)};
  for (auto& [conn, bytes] : replies) {
    bytes.resize(size);
    values.insert(bytes);
  }
  return values;
}

Report violation_at(const Event& event) {
  return {.verdict = Verdict::violation,
          .message = no_explanation_for(event.conn),
          .line = event.line,
          .conn = event.conn,
          .reason = "no_order"};
}

}  // namespace

Explanations::Explanations(const std::set<Bytes>& initial) {
  for (const Bytes& value : initial) {
    configurations_.emplace(spec::State{{}, value}, Network{});
  }
}

// Whole turns are enough. A turn that is spread among the clients' events can be gathered at its
// first write: to read later and to write earlier takes nothing from any client.
void Explanations::let_the_server_run(Budget& budget) {
  std::vector<const Configuration*> unvisited;
  for (const Configuration& configuration : configurations_) {
    unvisited.push_back(&configuration);
  }
  while (!unvisited.empty()) {
    const auto& [state, network] = *unvisited.back();
    unvisited.pop_back();
    for_each_outcome(spec::linear_spec_body(state), network, OverTheNetwork{state.last_msg.size()},
                     [&](const spec::State& next, const Network& after) {
                       budget.spend();
                       const auto [found, is_new] = configurations_.emplace(next, after);
                       if (is_new) unvisited.push_back(&*found);
                     });
  }
}

bool Explanations::observe(const NetworkEvent& event, Budget& budget) {
  if (event.kind == NetworkEvent::from_server) let_the_server_run(budget);
  std::set<Configuration> kept;
  while (!configurations_.empty()) {
    budget.spend();
    auto node = configurations_.extract(configurations_.begin());
    if (node.value().second.client_transition(event)) kept.insert(std::move(node));
  }
  configurations_ = std::move(kept);
  return !configurations_.empty();
}

void Explanations::restart(Budget& budget) {
  let_the_server_run(budget);
  std::set<Bytes> stored;
  for (const auto& [state, network] : configurations_) {
    stored.insert(state.last_msg);
  }
  *this = Explanations(stored);
}

std::optional<NetworkEvent> network_event(const Event& event) {
  if (event.result != CallResult::ok) return std::nullopt;
  if (event.kind == EventKind::connect || event.kind == EventKind::accept) {
    return NetworkEvent{NetworkEvent::new_connection, event.conn};
  }
  if (event.bytes.empty()) return std::nullopt;
  const bool inward = event.kind == EventKind::to_server || event.kind == EventKind::recv;
  return NetworkEvent{inward ? NetworkEvent::to_server : NetworkEvent::from_server, event.conn,
                      event.bytes};
}

std::string no_explanation_for(ConnId conn) {
  return "no trace of the linear specification explains what connection " + std::to_string(conn) +
         " received";
}

Report check_exhaustively(const Trace& trace, Budget& budget) {
  Explanations explanations(initial_values(trace));
  Line explained = 0;
  try {
    for (const Event& event : trace.events) {
      if (event.kind == EventKind::restart) explanations.restart(budget);
      const auto seen = network_event(event);
      if (seen && !explanations.observe(*seen, budget)) return violation_at(event);
      explained = event.line;
    }
  } catch (const OutOfBudget& spent) {
    return undecided(spent, explained);
  }
  return {.message = "a trace of the linear specification gives what the clients saw"};
}

Report check_exhaustively(TraceReader& reader, Budget& budget) {
  Trace trace{reader.header(), {}};
  for (Event event; reader.next(event); budget.spend()) {
    trace.events.push_back(event);
  }
  return check_exhaustively(trace, budget);
}

}  // namespace netrefine
