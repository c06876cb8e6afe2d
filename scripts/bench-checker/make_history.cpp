// usage: make_history MODEL [NAME=VALUE]...
// Prints a made-up Jepsen history. The names are those of HistoryWorkload.
#include <algorithm>
#include <iostream>
#include <map>
#include <stdexcept>
#include <string>

#include "model/tests/workload.hpp"

namespace {
using namespace netrefine;

template <typename Enum>
Enum named(const auto& names, const std::string& name) {
  const auto found = std::ranges::find(names, name);
  if (found == std::end(names)) throw std::runtime_error("unknown: " + name);
  return static_cast<Enum>(found - std::begin(names));
}

HistoryWorkload workload_of(int argc, char** argv) {
  if (argc < 2) throw std::runtime_error("usage: make_history MODEL [NAME=VALUE]...");
  std::map<std::string, std::string> given;
  for (int at = 2; at < argc; ++at) {
    const std::string argument = argv[at];
    given[argument.substr(0, argument.find('='))] = argument.substr(argument.find('=') + 1);
  }
  const auto take = [&](const char* name, auto& number) {
    if (const auto entry = given.extract(name)) number = std::stoull(entry.mapped());
  };
  HistoryWorkload workload{.model = named<ModelKind>(model_names, argv[1])};
  take("seed", workload.seed);
  take("operations", workload.operations);
  take("clients", workload.clients);
  take("keys", workload.keys);
  take("values", workload.values);
  take("written_values", workload.written_values);
  take("read_percent", workload.read_percent);
  take("write_percent", workload.write_percent);
  take("timeout_percent", workload.timeout_percent);
  take("long_tail", workload.long_tail);
  if (const auto entry = given.extract("anomaly"))
    workload.anomaly = named<Anomaly>(anomaly_names, entry.mapped());
  if (!given.empty()) throw std::runtime_error("unknown: " + given.begin()->first);
  return workload;
}

}  // namespace

int main(int argc, char** argv) {
  std::ios::sync_with_stdio(false);
  try {
    write_history(std::cout, workload_of(argc, argv));
    return std::cout.flush() ? 0 : 1;
  } catch (const std::exception& error) {
    std::cerr << "make_history: " << error.what() << '\n';
    return 1;
  }
}
