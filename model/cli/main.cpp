#include <CLI/CLI.hpp>
#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <iostream>
#include <new>
#include <stdexcept>
#include <type_traits>

#include "model/cli/commands.hpp"
#include "model/trace/bytes.hpp"

namespace netrefine {
namespace {

std::vector<Command> all_commands() {
  return {
      check_command(), normalize_command(), bridge_command(), run_command(), explore_command(),
  };
}

bool parse(const std::string& text, std::uint64_t& number) {
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number);
  return error == std::errc() && stop == end;
}

// Before version 20, libc++ has no from_chars for a double.
bool parse(const std::string& text, double& number) {
  if (text.empty() || text.find_first_not_of("0123456789.eE+-") != std::string::npos) return false;
  char* stop = nullptr;
  number = std::strtod(text.c_str(), &stop);
  return *stop == '\0';
}

// CLI::Range would let "nan" through, and read "-1" as the largest unsigned number.
template <typename Number>
CLI::Validator in_range(const Option& option) {
  const auto complaint = [min = option.min, max = option.max](const std::string& text) {
    Number number{};
    if (parse(text, number) && number >= static_cast<Number>(min) &&
        number <= static_cast<Number>(max)) {
      return std::string();
    }
    return quote(text) + " is not a " + (std::is_integral_v<Number> ? "whole " : "") +
           "number from " + std::to_string(min) + " to " + std::to_string(max);
  };
  return {complaint, ""};
}

template <typename Value>
void add_option(CLI::App& app, const Option& option, Value& value) {
  if constexpr (std::is_same_v<Value, bool>) {
    app.add_flag(option.name, value, option.help);
  } else {
    CLI::Option* added = app.add_option(option.name, value, option.help);
    option.required ? added->required() : added->capture_default_str();
    if constexpr (std::is_arithmetic_v<Value>) added->check(in_range<Value>(option));
    if (!option.choices.empty()) added->check(CLI::IsMember(option.choices));
  }
}

ExitCode run(int argc, char** argv) {
  CLI::App app("Checks traces against the swap specification, and runs its models.", "swap_model");
  app.set_version_flag("--version", "swap_model " PROJECT_VERSION);
  app.require_subcommand(0, 1);
  app.footer("Exit codes: 0 holds, 1 a fault was found, 2 bad input or usage, 3 undecided.");
  const std::vector<Command> commands = all_commands();
  for (const Command& command : commands) {
    CLI::App& subcommand = *app.add_subcommand(command.name, command.help);
    for (const Option& option : command.options) {
      std::visit([&](auto* value) { add_option(subcommand, option, *value); }, option.value);
    }
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& help_or_version) {
    app.exit(help_or_version);
    return ExitCode::holds;
  } catch (const CLI::ParseError& error) {
    throw std::runtime_error(error.what() + std::string("; see --help"));
  }
  for (const Command& command : commands) {
    if (app.got_subcommand(command.name)) return command.run();
  }
  std::cerr << app.help();
  return ExitCode::bad_input;
}

int run_and_complain(int argc, char** argv) {
  std::ios::sync_with_stdio(false);
  try {
    const ExitCode code = run(argc, argv);
    if (!std::cout.flush()) throw std::runtime_error("cannot write to standard output");
    return static_cast<int>(code);
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    std::cerr << "swap_model: " + printable(error.what()) + '\n';
    return static_cast<int>(ExitCode::bad_input);
  }
}

}  // namespace
}  // namespace netrefine

// `check` and `explore` are undecided when their search runs out of memory. This is for the rest,
// whose output must not pass for whole.
int main(int argc, char** argv) {
  try {
    return netrefine::run_and_complain(argc, argv);
  } catch (const std::bad_alloc&) {
    std::fputs("swap_model: the memory that the system allows ran out\n", stderr);
    return static_cast<int>(netrefine::ExitCode::bad_input);
  }
}
