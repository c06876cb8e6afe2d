// Makes up Jepsen histories of the shipped models, for tests and benchmarks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <iosfwd>

#include "model/jepsen/models.hpp"

namespace netrefine {

// What the service does wrong, once, when 99% of the operations have been invoked.
enum class Anomaly : std::uint8_t {
  nothing,
  garbled,  // a read gets a value that was never written
  stale,    // it gets one that another read saw replaced; a queue hands out a later one
  ancient,  // it gets what the first read got that was not empty
};
inline constexpr std::string_view anomaly_names[] = {"nothing", "garbled", "stale", "ancient"};

struct HistoryWorkload {
  ModelKind model = ModelKind::a_register;
  std::uint64_t seed = 1;
  std::size_t operations = 1000;
  std::size_t clients = 50;
  std::size_t keys = 1;
  std::uint64_t values = 0;          // how many different ones there are; 0 makes all distinct
  std::uint64_t written_values = 0;  // the same, for write and put alone
  std::size_t read_percent = 40;
  std::size_t write_percent =
      30;  // the rest are cas or append; a queue only has reads and the rest
  std::size_t timeout_percent = 0;
  bool long_tail = false;  // now and then an operation takes a hundred times as long
  Anomaly anomaly = Anomaly::nothing;
};

// As EDN, one map to a line.
void write_history(std::ostream& out, const HistoryWorkload& workload);

}  // namespace netrefine
