// usage: measure SWAP_MODEL SCRATCH_FILE
// Times `swap_model check` on large traces. Fails on a wrong verdict, but not on a missed target.
#include <fcntl.h>
#include <simdjson.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <functional>
#include <stdexcept>
#include <string>

#include "model/spec/swap.hpp"
#include "model/tests/traffic.hpp"
#include "model/trace/reader.hpp"
#include "model/trace/writer.hpp"

namespace {
using namespace netrefine;

constexpr int runs = 3;  // the fastest counts: noise only ever adds time
constexpr std::size_t million = 1'000'000;
constexpr int undecided = 3;

struct Cost {
  double seconds = 0;
  double megabytes = 0;
  int exit_code = 0;
};

// In a process of its own, so that its peak memory is its own.
Cost cost_of_one_run(const std::function<int()>& work) {
  const auto start = std::chrono::steady_clock::now();
  const pid_t child = fork();
  if (child == 0) _exit(work());
  int status = 0;
  rusage usage{};
  if (child < 0 || wait4(child, &status, 0, &usage) < 0 || !WIFEXITED(status)) {
    throw std::runtime_error("a measured process did not run to its end");
  }
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  return {elapsed.count(), static_cast<double>(usage.ru_maxrss) * 1024 / 1e6, WEXITSTATUS(status)};
}

Cost cost_of(const char* name, int expected_code, const std::function<int()>& work) {
  Cost best = cost_of_one_run(work);
  for (int run = 1; run < runs && best.exit_code != undecided; ++run) {
    best.seconds = std::min(best.seconds, cost_of_one_run(work).seconds);
  }
  if (best.exit_code != expected_code && best.exit_code != undecided) {
    throw std::runtime_error(name + (": exit code " + std::to_string(best.exit_code)));
  }
  std::printf("%-52s %6.3f s %5.0f MB%s\n", name, best.seconds, best.megabytes,
              best.exit_code == undecided ? "  undecided" : "");
  std::fflush(stdout);
  return best;
}

class Bench {
 public:
  Bench(const char* swap_model, const char* path) : swap_model_(swap_model), path_(path) {}
  ~Bench() { std::remove(path_); }

  Cost check(const char* name, const Traffic& traffic) const {
    if (cost_of_one_run([&] { return write(traffic); }).exit_code != 0) {
      throw std::runtime_error(std::string("cannot write ") + path_);
    }
    return cost_of(name, traffic.bug == Bug::nothing ? 0 : 1, [&] {
      dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
      return execl(swap_model_, swap_model_, "check", "--seconds", "10", path_, nullptr);
    });
  }

  // The next two go over the trace that was checked last.
  Cost read_events() const {
    return cost_of("  only parsing it into events", 0, [&] {
      TraceReader reader(file_input(path_), is_swap);
      for (Event event; reader.next(event);) {
      }
      return 0;
    });
  }

  Cost parse_json() const {
    return cost_of("  only parsing its JSON (simdjson's parse_many)", 0, [&] {
      simdjson::dom::parser parser;
      simdjson::dom::document_stream documents;
      if (parser.load_many(path_).get(documents)) return 1;
      for (const auto document : documents) {
        if (document.error()) return 1;
      }
      return 0;
    });
  }

 private:
  int write(const Traffic& traffic) const {
    std::ofstream out(path_);
    out << to_json(header_of(traffic)).str() << '\n';
    play(traffic, [&](const Event& event) { out << to_json(event).str() << '\n'; });
    return out.flush() ? 0 : 1;
  }

  const char* swap_model_;
  const char* path_;
};

void target(const char* name, double measured, double limit) {
  std::printf("%-52s %6.1f   at most %-4g %s\n", name, measured, limit,
              measured <= limit ? "met" : "MISSED");
}

double times(const Cost& cost, const Cost& base) {
  return cost.exit_code == undecided ? HUGE_VAL : cost.seconds / base.seconds;
}

void measure_targets(const Bench& bench) {
  const Cost tenth = bench.check("100,000 distinct 8-byte swaps, 50 clients", {.swaps = 100'000});
  const Cost plain = bench.check("1,000,000 of them (the plain case)", {.swaps = million});
  const Cost events = bench.read_events();
  const Cost json = bench.parse_json();
  const auto variant = [&](const char* name, double abandoned, Bug bug) {
    const Traffic traffic{.swaps = million, .abandoned = abandoned, .bug = bug};
    return times(bench.check(name, traffic), plain);
  };
  const double abandoned = variant("1% abandoned", 0.01, Bug::nothing);
  const double violation = std::max({variant("late violation: garbled", 0, Bug::garbled_reply),
                                     variant("late violation: lost", 0, Bug::lost_store),
                                     variant("late violation: stale", 0, Bug::late_store)});
  const double both = std::max({variant("1% abandoned and garbled", 0.01, Bug::garbled_reply),
                                variant("1% abandoned and lost", 0.01, Bug::lost_store),
                                variant("1% abandoned and stale", 0.01, Bug::late_store)});
  std::puts("");
  target("plain case / parsing into events", times(plain, events), 3);
  target("plain case / parsing the JSON alone", times(plain, json), 3);
  target("plain case, MB", plain.megabytes, 400);
  target("ten times the swaps: time", times(plain, tenth), 12);
  target("ten times the swaps: memory", plain.megabytes / tenth.megabytes, 12);
  target("1% abandoned / plain case", abandoned, 4);
  target("slowest late violation / plain case", violation, 4);
  target("slowest of both / plain case", both, 4);
}

void measure_other_shapes(const Bench& bench) {
  std::puts("\nOther shapes, 1,000,000 swaps each:");
  bench.check("1,000 clients", {.swaps = million, .clients = 1000});
  bench.check("1,000 clients, 1% abandoned and stale",
              {.swaps = million, .clients = 1000, .abandoned = 0.01, .bug = Bug::late_store});
  bench.check("pipelines up to 1,000 deep", {.swaps = million, .pipeline = 1000});
  bench.check("pipelines, 10% abandoned and stale",
              {.swaps = million, .pipeline = 1000, .abandoned = 0.1, .bug = Bug::late_store});
  bench.check("replies in pieces, 1% abandoned and stale",
              {.swaps = million, .abandoned = 0.01, .short_reads = 0.5, .bug = Bug::late_store});
  bench.check("all messages equal", {.swaps = million, .values = 1});
  bench.check("2 different messages", {.swaps = million, .values = 2});
  bench.check("16 different messages", {.swaps = million, .values = 16});
  bench.check("256 different messages", {.swaps = million, .values = 256});
  bench.check("256 different messages, pipelines",
              {.swaps = million, .values = 256, .pipeline = 1000});
  bench.check("2 different messages, 1% abandoned",
              {.swaps = million, .values = 2, .abandoned = 0.01});
  bench.check("256 different messages, 1% abandoned",
              {.swaps = million, .values = 256, .abandoned = 0.01});
}

}  // namespace

int main(int argc, char** argv) {
  try {
    if (argc != 3) throw std::runtime_error("usage: measure SWAP_MODEL SCRATCH_FILE");
    const Bench bench(argv[1], argv[2]);
    measure_targets(bench);
    measure_other_shapes(bench);
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "bench-checker: %s\n", error.what());
    return 1;
  }
}
