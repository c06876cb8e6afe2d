// The subcommands of swap_model. Each describes its options as data, so that only main.cpp pays
// for compiling CLI11.
#pragma once

#include <cstdint>
#include <functional>
#include <iostream>
#include <string>
#include <variant>
#include <vector>

#include "model/checker/verdict.hpp"

namespace netrefine {

enum class ExitCode : std::uint8_t { holds = 0, fault = 1, bad_input = 2, undecided = 3 };

inline ExitCode exit_code(Verdict verdict) {
  if (verdict == Verdict::explained) return ExitCode::holds;
  return verdict == Verdict::violation ? ExitCode::fault : ExitCode::undecided;
}

struct Option {
  std::string name;  // "--flag", or "NAME" for a positional argument
  std::variant<bool*, std::uint64_t*, double*, std::string*> value;  // holds the default
  std::string help;
  bool required = false;
  std::uint64_t min = 0;  // the range of a number
  std::uint64_t max = UINT64_MAX;
  std::vector<std::string> choices{};  // of a string; empty allows any
};

struct Command {
  std::string name;
  std::string help;
  std::vector<Option> options;
  // Keeps alive what the options point to. An exception becomes one line and exit code 2.
  std::function<ExitCode()> run;
};

inline void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    std::cerr << "swap_model: warning: " << warning << '\n';
  }
}

Command bridge_command();
Command check_command();
Command normalize_command();
Command run_command();
Command explore_command();

}  // namespace netrefine
