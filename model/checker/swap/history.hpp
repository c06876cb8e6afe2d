// Cuts the byte streams of a client trace into swaps.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string_view>
#include <vector>

#include "model/checker/budget.hpp"
#include "model/checker/history.hpp"
#include "model/checker/swap/messages.hpp"
#include "model/checker/swap/restarts.hpp"
#include "model/trace/conn_numbers.hpp"
#include "model/trace/trace.hpp"

namespace netrefine {

// The store before the first swap, if the header does not give it.
inline constexpr Id unknown_store = none;

// Reply bytes that arrived when no whole request was waiting for them.
struct EarlyReply {
  ConnId conn;
  Line line;
  Bytes bytes;
  Bytes request;  // as much as had been sent
  Line request_line;
  std::size_t whole_requests;
};

class SwapHistory {
 public:
  SwapHistory(const Header& header, const Budget& budget);

  // Throws OutOfBudget.
  void add(const Event& event);

  // Optional: makes it quicker to add this event a little later.
  void expect(const Event& event) const;

  const History& history() const { return history_; }
  const SwapMessages& messages() const { return messages_; }
  const Restarts& restarts() const { return restarts_; }
  Id initial() const { return initial_; }
  ConnId conn_of(OperationIndex op) const {
    return connections_[history_.operations()[op].conn].id;
  }

  // The history has no sightings after this.
  const std::optional<EarlyReply>& early_reply() const { return early_reply_; }

 private:
  struct Connection {
    ConnId id;
    Bytes request{};  // not yet whole
    Line request_line = 0;
    std::uint32_t whole_requests = 0;
    Id reply = none;  // not yet whole
    // The queue of requests that wait for the rest of a reply, linked by next_on_conn_.
    OperationIndex oldest = none;
    OperationIndex newest = none;
  };

  std::uint32_t index_of(ConnId conn);
  void add_request_bytes(std::uint32_t index, std::string_view bytes, Line line);
  void add_request(std::uint32_t index, std::string_view message, Line line);
  void add_reply_bytes(Connection& connection, std::string_view bytes, Line line);
  void count_growth(std::size_t bytes);

  const Budget& budget_;
  SwapMessages messages_;
  Id initial_ = unknown_store;
  History history_;
  Restarts restarts_;
  std::vector<OperationIndex> next_on_conn_;
  ConnNumbers indices_;
  std::deque<Connection> connections_;
  std::optional<EarlyReply> early_reply_;
  std::size_t unchecked_bytes_ = 0;
};

}  // namespace netrefine
