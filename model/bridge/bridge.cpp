#include "model/bridge/bridge.hpp"

#include <algorithm>
#include <deque>
#include <istream>
#include <map>
#include <ostream>
#include <span>
#include <stdexcept>
#include <string>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "model/checker/decide.hpp"
#include "model/checker/effect_steps.hpp"
#include "model/checker/report.hpp"
#include "model/trace/bytes.hpp"
#include "model/trace/json.hpp"

namespace netrefine {
namespace {

constexpr Time longest_run = 128;

[[noreturn]] void refuse(const std::string& cause) {
  throw std::runtime_error("bridge: " + cause);
}

template <typename Number = std::uint32_t>
Number read_number(std::istream& input) {
  Number number = 0;
  if (!(input >> number)) refuse("a number was due");
  return number;
}

std::vector<Id> read_ids(std::istream& input, std::uint32_t count) {
  std::vector<Id> ids;
  while (ids.size() < count) {
    ids.push_back(read_number(input));
  }
  return ids;
}

// A question costs two switches of process, so answers are kept, and steps are asked in runs.
class Questions {
 public:
  struct Call {
    Id request;
    Id reply;
  };

  Questions(std::istream& input, std::ostream& output) : input_(input), output_(output) {}

  bool knows(Id state, Call call) const {
    return answers_.contains({state, call.request, call.reply});
  }

  const std::vector<Id>& step(Id state, Call call) {
    if (!knows(state, call)) ask(state, std::span(&call, 1));
    return answers_.at({state, call.request, call.reply});
  }

  void ask(Id state, std::span<const Call> run) {
    output_ << "steps " << state;
    for (const auto [request, reply] : run) {
      output_ << ' ' << request << ' ' << reply;
    }
    output_ << '\n' << std::flush;
    for (const auto [request, reply] : run) {
      const std::uint32_t count = read_number(input_);
      if (count == none) throw OutOfBudget::allocation_failed();
      const std::vector<Id>& states = answers_[{state, request, reply}] = read_ids(input_, count);
      if (states.empty()) break;
      state = states[0];
    }
  }

 private:
  std::istream& input_;
  std::ostream& output_;
  std::map<std::tuple<Id, Id, Id>, std::vector<Id>> answers_;
};

class RemoteKey final : public Specification {
 public:
  RemoteKey(std::istream& input, Questions& questions)
      : questions_(questions),
        initial_(read_number(input)),
        is_complete_(read_number(input) != 0),
        initial_values_(read_ids(input, read_number(input))) {}

  void read(const std::string& word, std::istream& input) {
    if (word == "value") return read_value(input);
    if (word != "send" && word != "receive" && word != "effects")
      refuse("unknown word " + quote(word));
    const std::uint32_t first = read_number(input);
    const std::uint32_t second = read_number(input);
    const std::uint32_t third = read_number(input);
    if (word == "send") {
      if (first > history_.operations().size()) refuse("connections must be numbered from 0");
      history_.send(first, second, third);
    } else if (word == "receive") {
      if (first >= history_.operations().size()) refuse("a reply to an operation never sent");
      history_.receive(first, second, third);
    } else {
      read_effects(input, third, effects_[pair(first, second)]);
    }
  }

  const History& history() const { return history_; }
  Id initial() override { return initial_; }
  std::vector<Id> initial_values() override { return initial_values_; }

  void effects(Id request, Id reply, std::vector<Effect>& promised) override {
    const auto found = effects_.find(pair(request, reply));
    if (found == effects_.end()) return Specification::effects(request, reply, promised);
    promised.insert(promised.end(), found->second.begin(), found->second.end());
  }

  void step(Id state, Id request, Id reply, std::vector<Id>& next) override {
    if (is_complete_) return steps_.step(*this, state, request, reply, next);
    const std::vector<Id>& states = questions_.step(state, {request, reply});
    next.insert(next.end(), states.begin(), states.end());
  }

  // The order of the replies is most often right. The further it has held, the further it is tried.
  void prepare_steps(const Position& position) override {
    if (is_complete_ || position.now() == prepared_at_) return;
    const auto call = [&](OperationIndex op) {
      return Questions::Call{position.request(op), position.reply(op)};
    };
    if (questions_.knows(position.state(), call(position.sighted(position.now())))) return;
    const Time advance = position.now() > prepared_at_ ? position.now() - prepared_at_ : 0;
    prepared_at_ = position.now();
    if (advance == 0) return;
    std::vector<Questions::Call> run;
    const Time end =
        std::min(position.horizon(), position.now() + std::min(2 * advance, longest_run));
    for (Time time = position.now(); time < end; ++time) {
      const OperationIndex op = position.sighted(time);
      if (position.deadline(op) == time && !position.is_taken(op)) run.push_back(call(op));
    }
    questions_.ask(position.state(), run);
  }

 private:
  static std::uint64_t pair(Id request, Id reply) { return std::uint64_t{request} << 32 | reply; }

  void read_value(std::istream& input) {
    std::string bytes(read_number(input), '\0');
    input.ignore().read(bytes.data(), static_cast<std::streamsize>(bytes.size()));
    if (const Id next = values().count(); values().intern(bytes) != next)
      refuse("a value came twice");
  }

  void read_effects(std::istream& input, std::uint32_t count, std::vector<Effect>& effects) {
    while (effects.size() < count) {
      const Effect effect{read_number(input), read_number(input), read_number(input) != 0,
                          static_cast<Change>(read_number(input)), read_number(input)};
      if (effect.part >= initial_values_.size() && effect.part != every_part)
        refuse("no such part");
      effects.push_back(effect);
    }
  }

  Questions& questions_;
  Id initial_;
  bool is_complete_;
  std::vector<Id> initial_values_;
  std::unordered_map<std::uint64_t, std::vector<Effect>> effects_;
  History history_;
  EffectSteps steps_;
  Time prepared_at_ = 0;
};

std::string json_of(const Decision& decision) {
  std::vector<std::string> operations;
  std::vector<std::string> states;
  for (const Step& step : decision.order) {
    operations.push_back(std::to_string(step.operation));
    states.push_back(std::to_string(step.state));
  }
  return JsonObject()
      .number("impossible", decision.impossible)
      .number("horizon", decision.horizon)
      .json("operations", json_array(operations))
      .json("states", json_array(states))
      .str();
}

std::string decide_keys(std::deque<RemoteKey>& keys, double seconds) {
  std::vector<KeyHistory> histories;
  histories.reserve(keys.size());
  for (RemoteKey& key : keys) {
    histories.push_back({key.history(), key});
  }
  Budget budget({.seconds = seconds});
  const Decisions decisions = decide(histories, budget);
  JsonObject json;
  json.text("verdict", name_of(decisions.verdict)).number("culprit", decisions.culprit);
  if (decisions.out_of_budget) {
    const Report spent = undecided(*decisions.out_of_budget, decisions.explained_through_line);
    json.json("undecided", to_json(spent));
  }
  std::vector<std::string> of_keys(keys.size());
  std::ranges::transform(decisions.of_keys, of_keys.begin(), json_of);
  return json.json("keys", json_array(of_keys)).str();
}

// False at the end of the input.
bool serve_one_check(std::istream& input, std::ostream& output) {
  Questions questions(input, output);
  std::deque<RemoteKey> keys;
  for (std::string word; input >> word;) {
    if (word == "decide") {
      output << decide_keys(keys, read_number<double>(input)) << '\n' << std::flush;
      return true;
    }
    if (word == "key") {
      keys.emplace_back(input, questions);
    } else if (keys.empty()) {
      refuse("a key was due, not " + quote(word));
    } else {
      keys.back().read(word, input);
    }
  }
  return false;
}

}  // namespace

void serve_bridge(std::istream& input, std::ostream& output) {
  input.exceptions(std::ios::badbit);  // or a lack of memory would pass for the end of the input
  input.tie(nullptr);
  while (serve_one_check(input, output)) {
  }
}

}  // namespace netrefine
