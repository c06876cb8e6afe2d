// usage: check_alone MODEL HISTORY...
// Prints the CPU seconds that deciding them all takes once they are read: the least of five runs.
#include <algorithm>
#include <cmath>
#include <ctime>
#include <iostream>
#include <stdexcept>

#include "model/jepsen/keyed_history.hpp"

namespace {
using namespace netrefine;

constexpr int runs = 5;

double seconds_to_decide(const char* path, ModelKind model) {
  Budget budget;
  HistoryReader reader(file_input(path));
  KeyedHistory history(reader, model, budget);
  const std::clock_t start = std::clock();
  if (history.decide(budget).out_of_budget) throw std::runtime_error("undecided");
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const auto* const name = std::ranges::find(model_names, argc > 2 ? argv[1] : "");
    if (name == std::end(model_names))
      throw std::runtime_error("usage: check_alone MODEL HISTORY...");
    double least = HUGE_VAL;
    for (int run = 0; run < runs; ++run) {
      double seconds = 0;
      for (int file = 2; file < argc; ++file) {
        seconds += seconds_to_decide(argv[file], static_cast<ModelKind>(name - model_names));
      }
      least = std::min(least, seconds);
    }
    std::cout << least << '\n';
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "check_alone: " << error.what() << '\n';
    return 1;
  }
}
