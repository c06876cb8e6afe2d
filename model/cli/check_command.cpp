#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <memory>
#include <new>
#include <stdexcept>

#include "model/checker/swap/check.hpp"
#include "model/cli/commands.hpp"
#include "model/jepsen/report.hpp"
#include "model/spec/explanations.hpp"
#include "model/spec/follower.hpp"
#include "model/spec/swap.hpp"
#include "model/trace/bytes.hpp"
#include "model/trace/reader.hpp"
#include "model/trace/writer.hpp"

namespace netrefine {
namespace {

struct CheckOptions {
  std::string path;
  std::string model;
  bool json = false;
  bool exhaustive = false;
  std::string explanation_path;
  double seconds = Limits().seconds;
  std::uint64_t memory_mib = Limits().memory_mib;
};

void require_written(const std::ofstream& out, const std::string& path) {
  if (!out) throw std::runtime_error(path + ": cannot write: " + std::strerror(errno));
}

// The file is not touched unless there is an explanation to put in it.
Report check_and_explain(TraceReader& reader, Budget& budget, const std::string& path) {
  std::ofstream out;
  const auto open = [&] {
    if (out.is_open()) return;
    Header header = reader.header();
    header.version = 1;
    header.other_fields.clear();  // they describe the run, not its explanation
    out.open(path);
    require_written(out, path);
    out << to_json(header).str() << '\n';
  };
  Report report = check_swaps(reader, budget, [&](const Event& event) {
    open();
    out << to_json(event).str() << '\n';
  });
  if (report.verdict == Verdict::explained) {
    open();
    out.close();
    require_written(out, path);
  }
  return report;
}

Report judge(TraceReader& reader, const CheckOptions& options) {
  if (!is_swap(reader.header().protocol)) {
    throw BadTrace(reader.name(), 0,
                   "the protocol is " + quote(reader.header().protocol) +
                       ", and swap_model knows only swap; use `netrefine check`");
  }
  Budget budget({options.seconds, options.memory_mib});
  if (reader.header().side == Side::server) {
    if (options.exhaustive || !options.explanation_path.empty()) {
      throw BadTrace(reader.name(), 0, "--exhaustive and --explanation need a client trace");
    }
    return check_server_trace(reader, budget);
  }
  if (options.exhaustive) return check_exhaustively(reader, budget);
  if (options.explanation_path.empty()) return check_swaps(reader, budget);
  return check_and_explain(reader, budget, options.explanation_path);
}

Report judge(HistoryReader& reader, const CheckOptions& options) {
  const auto kind =
      static_cast<ModelKind>(std::ranges::find(model_names, options.model) - model_names);
  Budget budget({options.seconds, options.memory_mib});
  KeyedHistory history(reader, kind, budget);
  const Decisions decisions = history.decide(budget);
  if (!options.explanation_path.empty()) {
    std::ofstream out(options.explanation_path);
    write_order(out, history, decisions);
    out.close();
    require_written(out, options.explanation_path);
  }
  return history_report(history, decisions);
}

template <typename Reader>
Report judge_within_budget(Reader reader, const CheckOptions& options) {
  Report report;
  try {
    report = judge(reader, options);
  } catch (const OutOfBudget& spent) {
    report = undecided(spent);
  } catch (const std::bad_alloc&) {
    report = undecided(OutOfBudget::allocation_failed());
  }
  report.warnings = reader.warnings();
  return report;
}

ExitCode check(const CheckOptions& options) {
  if (std::error_code missing;
      std::filesystem::equivalent(options.path, options.explanation_path, missing)) {
    throw std::runtime_error("--explanation would overwrite the trace itself");
  }
  if (options.exhaustive && !options.explanation_path.empty()) {
    throw std::runtime_error("--exhaustive gives a verdict only, and no --explanation");
  }
  if (options.exhaustive && !options.model.empty()) {
    throw std::runtime_error("--exhaustive is for traces of swaps, and takes no --model");
  }
  Input input = file_input(options.path);
  const Report report = options.model.empty()
                            ? judge_within_budget(TraceReader(std::move(input), is_swap), options)
                            : judge_within_budget(HistoryReader(std::move(input)), options);
  print_warnings(report.warnings);
  std::cout << (options.json ? to_json(report) + '\n' : to_text(report));
  return exit_code(report.verdict);
}

}  // namespace

Command check_command() {
  const auto options = std::make_shared<CheckOptions>();
  return {
      .name = "check",
      .help = "Decide whether a trace has an explanation",
      .options =
          {
              {"FILE", &options->path, "The trace; - is standard input", true},
              {.name = "--model",
               .value = &options->model,
               .help = "Read FILE as a Jepsen history of this model",
               .choices = {std::begin(model_names), std::end(model_names)}},
              {"--json", &options->json, "Print one JSON object"},
              {"--exhaustive", &options->exhaustive,
               "Decide a small trace by the definition of network refinement"},
              {"--explanation", &options->explanation_path,
               "Write the explanation to this file; for a history, the longest order that was "
               "found"},
              {"--seconds", &options->seconds, "Time budget of the search", false, 0, max_seconds},
              {"--memory-mib", &options->memory_mib, "Memory budget", false, 1, max_memory_mib},
          },
      .run = [options] { return check(*options); },
  };
}

}  // namespace netrefine
