// The time and memory that a check may use.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>

namespace netrefine {

inline constexpr std::uint64_t max_seconds = 1'000'000;
inline constexpr std::uint64_t max_memory_mib = std::uint64_t{1} << 30;

struct Limits {
  double seconds = 30;
  std::size_t memory_mib = 2048;
  // How many dead ends in a row the search meets before it tries another tactic.
  std::size_t patience = 256;
  // How many equal changes that a read may have seen are told apart.
  std::size_t max_sources = 32;
};

// what() names the limit: "the time budget of 30 s".
class OutOfBudget : public std::runtime_error {
 public:
  enum class Resource : std::uint8_t { time, memory };
  OutOfBudget(Resource spent, const Limits& limits);
  static OutOfBudget allocation_failed() { return {}; }

  Resource resource = Resource::memory;

 private:
  OutOfBudget() : std::runtime_error("the memory that the system allows") {}
};

// Not a failure: other work is to have its turn.
struct EndOfTurn {};

// Memory is the resident size of the whole process. The clock starts at the first spend(), so
// that waiting for input costs nothing.
class Budget {
 public:
  explicit Budget(Limits limits = {}) : limits_(limits), seconds_(limits.seconds) {}

  // Call once for each small piece of work. Cheap; throws OutOfBudget.
  void spend() {
    if (++spent_ >= next_look_) look();
  }
  std::uint64_t spent() const { return spent_; }

  // Throws OutOfBudget unless the process can grow by this much.
  void make_room(std::size_t bytes) const;

  // Cuts the time that is left.
  void leave_at_most(double seconds);

  // After about this much more work, spend throws EndOfTurn.
  void end_turn_after(std::uint64_t work) { end_of_turn_ = spent_ + work; }
  void end_turn_never() { end_of_turn_ = UINT64_MAX; }

  const Limits& limits() const { return limits_; }

 private:
  using Clock = std::chrono::steady_clock;
  void look();

  Limits limits_;
  double seconds_;
  std::uint64_t end_of_turn_ = UINT64_MAX;
  std::uint64_t spent_ = 0;
  std::uint64_t next_look_ = 0;
  std::optional<Clock::time_point> start_;
  Clock::time_point next_look_at_memory_;
};

}  // namespace netrefine
