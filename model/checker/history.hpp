// A client trace cut into requests and replies. Their contents are ids that only the
// specification understands.
#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "model/checker/huge_pages.hpp"
#include "model/trace/trace.hpp"

namespace netrefine {

// Stands for a state, a request or a reply. Equal things must have equal ids. Operations with
// equal requests and replies must be interchangeable, whichever connections they are on: where a
// connection has a state of its own, that is part of the state, and the connection is part of the
// request.
using Id = std::uint32_t;
using OperationIndex = std::uint32_t;

// No reply, no operation, no such time.
inline constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();

// Time is the number of sightings so far: nothing else makes a trace harder to explain.
using Time = std::uint32_t;

// A whole request.
struct Operation {
  std::uint32_t conn;  // connections are numbered from 0, without large gaps
  Id request;
  Time sent;
  Line line;  // of the request's last byte
};

// The arrival of some or all of a reply.
struct Sighting {
  OperationIndex operation;
  Id reply;  // all of it that has arrived so far
  Line line;
};

// Call send and receive in the order of the trace.
class History {
 public:
  OperationIndex send(std::uint32_t conn, Id request, Line line) {
    append_in_huge_pages(operations_, {conn, request, end(), line});
    return static_cast<OperationIndex>(operations_.size() - 1);
  }

  // The replies of a connection begin in the order of its requests. A later sighting of a reply
  // must allow no step that an earlier one forbids.
  void receive(OperationIndex operation, Id reply, Line line) {
    append_in_huge_pages(sightings_, {operation, reply, line});
  }

  const std::vector<Operation>& operations() const { return operations_; }
  const std::vector<Sighting>& sightings() const { return sightings_; }
  Time end() const { return static_cast<Time>(sightings_.size()); }

 private:
  std::vector<Operation> operations_;
  std::vector<Sighting> sightings_;
};

}  // namespace netrefine
