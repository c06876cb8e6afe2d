// Makes up large client traces of a swap server, for tests and benchmarks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>

#include "model/trace/trace.hpp"

namespace netrefine {

// What the server does wrong, once, when 99% of the requests have been sent.
enum class Bug : std::uint8_t {
  nothing,
  garbled_reply,  // a value that was never sent
  lost_store,     // the next swap gets the same reply
  late_store,     // a request waits in the store's place until long after it was answered
};

struct Traffic {
  std::uint64_t seed = 1;
  std::size_t swaps = 1000;
  std::size_t clients = 50;
  std::size_t message_size = 8;
  std::uint64_t values = 0;  // how many different messages there are; 0 makes all distinct
  std::size_t pipeline = 1;  // the most requests that a client sends at once, or has in flight
  double abandoned = 0;      // the share of sends after which a new connection takes over
  double short_reads = 0;    // the share of reads that stop at any byte
  double reading = 1;        // how often clients read, against how often the server works
  double prompt = 0;         // the share of sends that the server takes at once
  Bug bug = Bug::nothing;
};

Header header_of(const Traffic& traffic);

// Events come numbered as the lines of a file.
void play(const Traffic& traffic, const std::function<void(const Event&)>& sink);
Trace trace_of(const Traffic& traffic);

}  // namespace netrefine
