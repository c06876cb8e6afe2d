#include "model/bridge/bridge.hpp"

#include <istream>
#include <map>
#include <ostream>
#include <set>
#include <stdexcept>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "model/checker/decide.hpp"
#include "model/trace/bytes.hpp"

namespace netrefine {
namespace {

[[noreturn]] void refuse(const std::string& cause) {
  throw std::runtime_error("bridge: " + cause);
}

std::uint32_t read_number(std::istream& input) {
  std::uint32_t number = 0;
  if (!(input >> number)) refuse("a number was due");
  return number;
}

// A question costs two switches of process, so each is asked once.
class RemoteSpecification final : public Specification {
 public:
  RemoteSpecification(std::istream& input, std::ostream& output) : input_(input), output_(output) {}

  void start_from(Id initial) { initial_ = initial; }
  void promise_only_reads(Id request, Id reply) { reads_.emplace(request, reply); }

  Id initial() override { return initial_; }
  void effects(Id request, Id reply, std::vector<Effect>& promised) override {
    promised.push_back(
        {.change = reads_.contains({request, reply}) ? Change::nothing : Change::unknown});
  }

  void step(Id state, Id request, Id reply, std::vector<Id>& next) override {
    const auto [answer, is_new] = answers_.try_emplace({state, request, reply});
    std::vector<Id>& states = answer->second;
    if (is_new) {
      output_ << "step " << state << ' ' << request << ' ' << reply << '\n' << std::flush;
      for (auto left = read_number(input_); left > 0; --left)
        states.push_back(read_number(input_));
    }
    next.insert(next.end(), states.begin(), states.end());
  }

 private:
  std::istream& input_;
  std::ostream& output_;
  Id initial_ = 0;
  std::set<std::pair<Id, Id>> reads_;
  std::map<std::tuple<Id, Id, Id>, std::vector<Id>> answers_;
};

void write_decision(std::ostream& output, const Decision& decision) {
  const char* spent = "-";
  if (decision.out_of_budget) {
    spent = decision.out_of_budget->resource == OutOfBudget::Resource::time ? "time" : "memory";
  }
  output << name_of(decision.verdict) << ' ' << spent << ' ' << decision.explained << ' '
         << decision.impossible;
  for (const Step& step : decision.order)
    output << ' ' << step.operation << ' ' << step.state;
  output << '\n' << std::flush;
}

// The lines of the trace stay on the other side, which finds them by the numbers of the sightings.
constexpr Line no_line = 0;

}  // namespace

void serve_bridge(std::istream& input, std::ostream& output, Budget& budget) {
  input.exceptions(std::ios::badbit);  // or a lack of memory would pass for the end of the input
  RemoteSpecification specification(input, output);
  History history;
  for (std::string word; input >> word;) {
    const std::uint32_t first = read_number(input);
    if (word == "send") {
      if (first > history.operations().size()) refuse("connections must be numbered from 0");
      history.send(first, read_number(input), no_line);
    } else if (word == "receive") {
      if (first >= history.operations().size()) refuse("a reply to an operation never sent");
      history.receive(first, read_number(input), no_line);
    } else if (word == "reads") {
      specification.promise_only_reads(first, read_number(input));
    } else if (word == "decide") {
      specification.start_from(first);
      write_decision(output, decide(std::exchange(history, {}), specification, budget));
    } else {
      refuse("unknown word " + quote(word));
    }
  }
}

}  // namespace netrefine
