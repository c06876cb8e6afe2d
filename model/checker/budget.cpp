#include "model/checker/budget.hpp"

#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <sstream>
#include <string>

namespace netrefine {
namespace {

constexpr unsigned calls_between_looks = 128;
constexpr std::chrono::milliseconds time_between_looks_at_memory{2};

std::string describe(OutOfBudget::Resource resource, const Limits& limits) {
  std::ostringstream text;
  if (resource == OutOfBudget::Resource::time) {
    text << "the time budget of " << limits.seconds << " s";
  } else {
    text << "the memory budget of " << limits.memory_mib << " MiB";
  }
  return text.str();
}

// Not getrusage: its peak survives exec, and would charge us for the process that started us.
std::size_t resident_bytes() {
  std::size_t mapped_pages = 0;
  std::size_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  return resident_pages * static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
}

}  // namespace

OutOfBudget::OutOfBudget(Resource spent, const Limits& limits)
    : std::runtime_error(describe(spent, limits)), resource(spent) {}

void Budget::make_room(std::size_t bytes) const {
  if ((resident_bytes() + bytes) >> 20 >= limits_.memory_mib) {
    throw OutOfBudget(OutOfBudget::Resource::memory, limits_);
  }
}

void Budget::leave_at_most(double seconds) {
  const double used = start_ ? std::chrono::duration<double>(Clock::now() - *start_).count() : 0;
  seconds_ = std::min(seconds_, used + seconds);
}

void Budget::look() {
  const Clock::time_point now = Clock::now();
  if (!start_) start_ = now;
  if (std::chrono::duration<double>(now - *start_).count() >= seconds_) {
    throw OutOfBudget(OutOfBudget::Resource::time, limits_);
  }
  if (now >= next_look_at_memory_) {
    make_room(0);
    next_look_at_memory_ = now + time_between_looks_at_memory;
  }
  if (spent_ >= end_of_turn_) throw EndOfTurn();
  next_look_ = spent_ + calls_between_looks;
}

}  // namespace netrefine
