#include "model/checker/swap/history.hpp"

#include "model/spec/swap.hpp"

namespace netrefine {
namespace {

// Memory is measured each time that a rough count of its growth reaches the first of these.
constexpr std::size_t bytes_between_checks = std::size_t{4} << 20;
constexpr std::size_t overhead_bytes = 64;

std::string_view take_front(std::string_view& bytes, std::size_t size) {
  const std::string_view front = bytes.substr(0, size);
  bytes.remove_prefix(front.size());
  return front;
}

}  // namespace

SwapHistory::SwapHistory(const Header& header, const Budget& budget)
    : budget_(budget), messages_(header.message_size) {
  if (const auto store = initial_store(header)) initial_ = messages_.intern(*store, budget);
}

void SwapHistory::add(const Event& event) {
  count_growth(0);
  if (event.kind == EventKind::restart) return restarts_.add(history_);
  const std::uint32_t index = index_of(event.conn);
  if (event.kind == EventKind::to_server) {
    add_request_bytes(index, event.bytes, event.line);
  } else if (event.kind == EventKind::from_server && !early_reply_) {
    add_reply_bytes(connections_[index], event.bytes, event.line);
  }
}

void SwapHistory::expect(const Event& event) const {
  if (event.kind == EventKind::to_server && event.bytes.size() == messages_.message_size()) {
    messages_.prefetch(event.bytes);
  }
}

std::uint32_t SwapHistory::index_of(ConnId conn) {
  if (const auto index = indices_.find(conn)) return *index;
  connections_.push_back({conn});
  return indices_.add(conn);
}

void SwapHistory::add_request_bytes(std::uint32_t index, std::string_view bytes, Line line) {
  Connection& connection = connections_[index];
  const std::size_t size = messages_.message_size();
  while (!bytes.empty()) {
    const std::string_view piece = take_front(bytes, size - connection.request.size());
    count_growth(piece.size());
    connection.request_line = line;
    if (piece.size() == size) {
      add_request(index, piece, line);
    } else if (connection.request.append(piece).size() == size) {
      add_request(index, connection.request, line);
      Bytes().swap(connection.request);
    }
  }
}

void SwapHistory::add_request(std::uint32_t index, std::string_view message, Line line) {
  Connection& connection = connections_[index];
  const OperationIndex op = history_.send(index, messages_.intern(message, budget_), line);
  next_on_conn_.push_back(none);
  (connection.oldest == none ? connection.oldest : next_on_conn_[connection.newest]) = op;
  connection.newest = op;
  ++connection.whole_requests;
}

void SwapHistory::add_reply_bytes(Connection& connection, std::string_view bytes, Line line) {
  const std::size_t size = messages_.message_size();
  while (!bytes.empty() && connection.oldest != none) {
    std::string_view seen = take_front(bytes, size - messages_.bytes(connection.reply).size());
    count_growth(seen.size());
    if (seen.size() < size) {
      connection.reply = messages_.extend(connection.reply, seen);
      seen = messages_.bytes(connection.reply);
    }
    if (seen.size() < size) {
      history_.receive(connection.oldest, connection.reply, line);
    } else {
      history_.receive(connection.oldest, messages_.intern(seen, budget_), line);
      connection.reply = none;
      connection.oldest = next_on_conn_[connection.oldest];
    }
  }
  if (bytes.empty()) return;
  early_reply_ = {.conn = connection.id,
                  .line = line,
                  .bytes = Bytes(bytes.substr(0, size)),
                  .request = connection.request,
                  .request_line = connection.request.empty() ? 0 : connection.request_line,
                  .whole_requests = connection.whole_requests};
}

void SwapHistory::count_growth(std::size_t bytes) {
  unchecked_bytes_ += bytes + overhead_bytes;
  if (unchecked_bytes_ < bytes_between_checks) return;
  unchecked_bytes_ = 0;
  // A vector that grows exists twice for a moment.
  budget_.make_room(history_.operations().size() * sizeof(Operation) + bytes_between_checks);
}

}  // namespace netrefine
