#pragma once

#include <cstdint>
#include <cstdlib>
#include <string>

namespace netrefine {

// How many seeds a property test tries. SEEDS_TIMES=100 makes a longer run.
inline std::uint64_t seeds(std::uint64_t usual) {
  const char* times = std::getenv("SEEDS_TIMES");
  return usual * (times != nullptr ? std::stoull(times) : 1);
}

}  // namespace netrefine
