#include "model/tests/traffic.hpp"

#include <algorithm>
#include <random>
#include <utility>
#include <vector>

#include "model/spec/swap.hpp"

namespace netrefine {
namespace {

struct Client {
  ConnId conn = 0;
  Bytes requests{};  // sent, and not yet swapped
  Bytes replies{};   // swapped, and not yet read
};

class World {
 public:
  World(const Traffic& traffic, const std::function<void(const Event&)>& sink)
      : traffic_(traffic),
        sink_(sink),
        random_(traffic.seed),
        clients_(traffic.clients),
        store_(initial_store(traffic.message_size)),
        slip_(traffic.bug) {}

  void run() {
    for (Client& client : clients_) {
      connect(client);
    }
    while (sent_ < traffic_.swaps) {
      send(any_client());
      serve(any_client());
      if (chance(traffic_.reading)) read(any_client(), chance(traffic_.short_reads));
      if (!abandoned_.empty() && chance(1.0 / static_cast<double>(clients_.size()))) {
        serve(abandoned_.back());
        abandoned_.pop_back();
      }
    }
    for (Client& client : clients_) {
      serve(client);
      read(client, false);
    }
  }

 private:
  std::uint64_t below(std::uint64_t bound) { return random_() % bound; }
  bool chance(double share) { return static_cast<double>(random_()) < share * 0x1p64; }
  Client& any_client() { return clients_[below(clients_.size())]; }

  void emit(EventKind kind, const Client& client, Bytes bytes = {}) {
    sink_({.kind = kind, .conn = client.conn, .bytes = std::move(bytes), .line = ++line_});
  }

  void connect(Client& client) {
    client = {next_conn_++};
    emit(EventKind::connect, client);
  }

  // Counters, so that messages share their first bytes and a part of a reply says little.
  Bytes next_message() {
    ++sent_;
    std::uint64_t number = traffic_.values > 0 ? below(traffic_.values) : sent_;
    Bytes message(traffic_.message_size, '\0');
    for (auto byte = message.rbegin(); byte != message.rend(); ++byte, number >>= 8) {
      *byte = static_cast<char>(number);
    }
    return message;
  }

  void send(Client& client) {
    const std::size_t size = traffic_.message_size;
    const std::size_t in_flight =
        (client.requests.size() + client.replies.size() + size - 1) / size;
    if (in_flight >= traffic_.pipeline) return;
    Bytes bytes;
    for (auto left = 1 + below(traffic_.pipeline - in_flight); left > 0; --left) {
      if (sent_ < traffic_.swaps) bytes += next_message();
    }
    client.requests += bytes;
    emit(EventKind::to_server, client, std::move(bytes));
    if (chance(traffic_.prompt)) serve(client);
    if (!chance(traffic_.abandoned)) return;
    emit(EventKind::close, client);
    if (chance(0.5)) abandoned_.push_back(client);  // the others never take effect
    connect(client);
  }

  void serve(Client& client) {
    const std::size_t size = traffic_.message_size;
    for (std::size_t offset = 0; offset < client.requests.size(); offset += size) {
      SwapStep<Bytes> step = swap_step(store_, client.requests.substr(offset, size));
      if (sent_ >= traffic_.swaps - traffic_.swaps / 100) bug(step);
      client.replies += step.reply;
      store_ = std::move(step.store);
    }
    client.requests.clear();
  }

  void bug(SwapStep<Bytes>& step) {
    if (!held_back_.empty() && ++swaps_since_slip_ == 3 * clients_.size()) {
      step.reply = std::exchange(held_back_, {});
    }
    const Bug bug = std::exchange(slip_, Bug::nothing);
    if (bug == Bug::garbled_reply) step.reply[0] = '\xff';
    if (bug == Bug::lost_store) step.store = step.reply;
    if (bug == Bug::late_store) held_back_ = std::exchange(step.store, step.reply);
  }

  void read(Client& client, bool is_short) {
    if (client.replies.empty()) return;
    const std::size_t count = is_short ? 1 + below(client.replies.size()) : client.replies.size();
    emit(EventKind::from_server, client, client.replies.substr(0, count));
    client.replies.erase(0, count);
  }

  const Traffic& traffic_;
  const std::function<void(const Event&)>& sink_;
  std::mt19937_64 random_;
  std::vector<Client> clients_;
  std::vector<Client> abandoned_;
  Bytes store_;
  Bug slip_;
  Bytes held_back_;
  std::size_t swaps_since_slip_ = 0;
  std::size_t sent_ = 0;
  ConnId next_conn_ = 0;
  Line line_ = 1;
};

}  // namespace

Header header_of(const Traffic& traffic) {
  return swap_header(traffic.message_size);
}

void play(const Traffic& traffic, const std::function<void(const Event&)>& sink) {
  World(traffic, sink).run();
}

Trace trace_of(const Traffic& traffic) {
  Trace trace{header_of(traffic), {}};
  play(traffic, [&](const Event& event) { trace.events.push_back(event); });
  return trace;
}

}  // namespace netrefine
