// Holds the shortcuts that declared effects allow to brute force, on random models and histories.
#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <deque>
#include <map>
#include <string>

#include "model/checker/decide.hpp"
#include "model/checker/effect_steps.hpp"
#include "model/checker/window.hpp"
#include "model/run/dice.hpp"
#include "model/tests/brute_force.hpp"
#include "model/tests/cmocka.hpp"
#include "model/tests/seeds.hpp"

namespace {
using namespace netrefine;

enum Verb : std::uint8_t {
  get,
  put,
  append,
  swap,
  cas,
  size,
  grow,
  scramble_or_not,
  enqueue,
  dequeue
};

// What a request does to one part. A request is one or two of these, done at once.
struct Action {
  Verb verb;
  std::uint32_t part;
  std::string value;
  std::string expected;
  bool is_declared;
  auto operator<=>(const Action&) const = default;
};
using Request = std::vector<Action>;
using Strings = std::vector<std::string>;  // a state, or a reply

// A queue is a string of one-letter values.
std::string act(const Action& action, std::string& held, bool coin) {
  std::string before = held;
  switch (action.verb) {
    case get:
      return held;
    case put:
      held = action.value;
      return "";
    case append:
    case enqueue:
      held += action.value;
      return "";
    case swap:
      held = action.value;
      return before;
    case cas:
      held = held == action.expected ? action.value : held;
      return before == action.expected ? "y" : "n";
    case size:
      return std::to_string(held.size());
    case grow:
      held += action.value;
      return std::to_string(held.size());
    case scramble_or_not:
      if (coin) held = std::string(held.rbegin(), held.rend()) + 'a';
      return "";
    case dequeue:
      held.erase(0, 1);
      return before.substr(0, 1);
  }
  return "";
}

template <typename Thing>
class Numbering {
 public:
  Id operator()(const Thing& thing) {
    const auto [entry, is_new] = ids_.emplace(thing, ids_.size());
    if (is_new) things_.push_back(&entry->first);
    return entry->second;
  }
  const Thing& operator[](Id id) const { return *things_[id]; }

 private:
  std::map<Thing, Id> ids_;
  std::vector<const Thing*> things_;
};

// An empty list of strings is a reply of which only a little has arrived.
class RandomModel : public Specification {
 public:
  RandomModel(Strings initial, bool is_initial_declared)
      : initial_(std::move(initial)), is_initial_declared_(is_initial_declared) {}

  Numbering<Request> requests;
  Numbering<Strings> strings;

  Id initial() override { return strings(initial_); }

  std::vector<Id> initial_values() override {
    std::vector<Id> ids;
    for (const std::string& value : initial_) {
      ids.push_back(is_initial_declared_ ? values().intern(value) : none);
    }
    return ids;
  }

  void step(Id state, Id request, Id reply, std::vector<Id>& next) override {
    for (const bool coin : {false, true}) {
      Strings after = strings[state];
      const Strings given = serve(requests[request], after, coin);
      if (is_whole(reply) && given != strings[reply]) continue;
      if (next.empty() || next.back() != strings(after)) next.push_back(strings(after));
    }
  }

  void effects(Id request, Id reply, std::vector<Effect>& promised) override {
    const Request& actions = requests[request];
    if (actions.size() == 1 && !actions[0].is_declared)
      return Specification::effects(request, reply, promised);
    for (std::size_t at = 0; at < actions.size(); ++at) {
      promised.push_back(
          actions[at].is_declared
              ? effect_of(actions[at], is_whole(reply) ? &strings[reply][at] : nullptr)
              : Effect{});
      promised.back().part = actions[at].part;
    }
  }

  static Strings serve(const Request& request, Strings& state, bool coin) {
    Strings reply;
    for (const Action& action : request) {
      reply.push_back(act(action, state[action.part], coin));
    }
    return reply;
  }

 private:
  bool is_whole(Id reply) const { return reply != none && !strings[reply].empty(); }

  Effect effect_of(const Action& action, const std::string* reply) {
    const Id value = values().intern(action.value);
    const Id expected = values().intern(action.expected);
    const Id seen = reply != nullptr ? values().intern(*reply) : none;
    switch (action.verb) {
      case get:
        return reads(seen);
      case put:
        return changes(Change::write, value);
      case append:
        return changes(Change::append, value);
      case swap:
        return reads(seen, Change::write, value);
      case cas:
        if (reply == nullptr) return {};
        return *reply == "y" ? reads(expected, Change::write, value)
                             : Effect{.change = Change::nothing};
      case size:
        return {.change = Change::nothing};
      case grow:
        return {.depends = reply != nullptr, .change = Change::append, .value = value};
      case enqueue:
        return changes(Change::enqueue, value);
      case dequeue:
        return changes(reply != nullptr && reply->empty() ? Change::find_empty : Change::dequeue,
                       seen);
      default:
        return {};
    }
  }

  Strings initial_;
  bool is_initial_declared_;
};

struct Shape {
  std::vector<Verb> verbs;
  std::size_t operations;
  std::uint32_t parts = 1;
  std::size_t pipeline = 1;
  bool distinct = true;
  bool all_declared = true;
};

// Clients and a server that now and then answers from an earlier state, or forgets a change.
class Run {
 public:
  Run(Dice& dice, const Shape& shape, Line& line)
      : model(Strings(shape.parts), shape.all_declared || !dice.one_in(4)),
        dice_(dice),
        shape_(shape),
        line_(line),
        states_{Strings(shape.parts)} {
    std::vector<Client> clients(2 + dice.below(5));
    for (Client& client : clients) {
      client.conn = conn_count_++;
    }
    for (std::size_t turn = 0; turn < 5 * shape.operations; ++turn) {
      if (dice.one_in(2)) send(clients[dice.below(clients.size())]);
      serve(dice.one_in(8) && !gone_.empty() ? gone_[dice.below(gone_.size())]
                                             : clients[dice.below(clients.size())]);
      read(clients[dice.below(clients.size())]);
    }
    // Values may not be interned once the search has begun.
    std::vector<Effect> effects;
    model.initial_values();
    for (const Operation& operation : history.operations()) {
      model.effects(operation.request, none, effects);
    }
    for (const Sighting& sighting : history.sightings()) {
      model.effects(history.operations()[sighting.operation].request, sighting.reply, effects);
    }
  }

  RandomModel model;
  History history;

 private:
  struct Client {
    std::uint32_t conn = 0;
    std::deque<OperationIndex> unserved{};
    std::deque<std::pair<OperationIndex, Id>> unread{};
  };

  std::string value(Verb verb) {
    if (shape_.distinct) return {static_cast<char>('a' + serial_++)};
    const Strings few = {"a", "b", "ab", ""};
    return few[dice_.below(verb == enqueue ? 2 : few.size())];
  }

  void send(Client& client) {
    if (client.unserved.size() + client.unread.size() >= shape_.pipeline) return;
    ++line_;
    for (auto left = dice_.part_of(shape_.pipeline);
         left > 0 && history.operations().size() < shape_.operations; --left) {
      Request request;
      const auto first = static_cast<std::uint32_t>(dice_.below(shape_.parts));
      for (std::uint32_t part = first; part < shape_.parts && (part == first || dice_.one_in(2));
           ++part) {
        const Verb verb = shape_.verbs[dice_.below(shape_.verbs.size())];
        const bool has_value = verb != get && verb != size && verb != dequeue;
        request.push_back({verb, part, has_value ? value(verb) : "",
                           verb == cas ? states_.back()[part] : "",
                           shape_.all_declared || !dice_.one_in(6)});
      }
      client.unserved.push_back(history.send(client.conn, model.requests(request), line_));
    }
    if (dice_.one_in(leaves_one_in_)) gone_.push_back(std::exchange(client, {conn_count_++}));
  }

  void serve(Client& client) {
    if (client.unserved.empty()) return;
    const OperationIndex op = client.unserved.front();
    client.unserved.pop_front();
    Strings state =
        dice_.one_in(shape_.operations / 3) ? states_[dice_.below(states_.size())] : states_.back();
    const Request& request = model.requests[history.operations()[op].request];
    client.unread.emplace_back(op,
                               model.strings(RandomModel::serve(request, state, dice_.one_in(2))));
    states_.push_back(state);
  }

  void read(Client& client) {
    if (client.unread.empty()) return;
    const auto [op, reply] = client.unread.front();
    const bool in_part = !shape_.all_declared && dice_.one_in(6);
    history.receive(op, in_part ? model.strings({}) : reply, ++line_);
    if (!in_part) client.unread.pop_front();
  }

  Dice& dice_;
  const Shape& shape_;
  Line& line_;
  std::vector<Strings> states_;
  std::size_t leaves_one_in_ = 2 + dice_.below(8);
  std::deque<Client> gone_;
  std::uint32_t conn_count_ = 0;
  int serial_ = 0;
};

// The same model, with the steps that its effects imply.
class ByEffects : public Specification {
 public:
  explicit ByEffects(RandomModel& model) : model_(model) {
    for (Id value = 0; value < model.values().count(); ++value) {
      values().intern(model.values().bytes(value));
    }
  }
  Id initial() override { return 0; }
  std::vector<Id> initial_values() override { return {0}; }
  void effects(Id request, Id reply, std::vector<Effect>& promised) override {
    model_.effects(request, reply, promised);
  }
  void step(Id state, Id request, Id reply, std::vector<Id>& next) override {
    steps_.step(*this, state, request, reply, next);
  }

 private:
  RandomModel& model_;
  EffectSteps steps_;
};

// No patience makes even these small searches change tactics, and group equal changes.
void expect(const History& history, Specification& specification, Time impossible,
            std::uint64_t seed) {
  for (const std::size_t patience : {Limits().patience, std::size_t{0}}) {
    Budget budget({.seconds = 6000, .patience = patience, .max_sources = 1 + patience});
    const Decision decision = decide(history, specification, budget);
    if (decision.impossible != impossible) std::fprintf(stderr, "seed %" PRIu64 "\n", seed);
    assert_int_equal(decision.impossible, impossible);
    assert_int_equal(decision.explained, std::min(impossible, history.end()));
  }
}

void expect_no_window_to_refute(Run& run, Time explained, Dice& dice) {
  const Position whole(run.history, explained, run.model.initial());
  const auto from = static_cast<Time>(dice.below(explained / 2 + 1));
  Window window(whole, run.model, from, explained - static_cast<Time>(dice.below(from + 1) / 2));
  if (window.is_usable()) assert_int_equal(BruteForce::impossible(window.history(), window), none);
}

template <typename MakeShape>
void hold_to_brute_force(std::uint64_t count, bool is_complete, MakeShape make_shape) {
  std::uint64_t violations = 0;
  for (std::uint64_t seed = 0; seed < count; ++seed) {
    Dice dice(seed);
    const Shape shape = make_shape(dice);
    Line line = 0;
    Run run(dice, shape, line);
    const Time impossible = BruteForce::impossible(run.history, run.model);
    violations += impossible != none;
    expect(run.history, run.model, impossible, seed);
    expect_no_window_to_refute(run, std::min(impossible, run.history.end()), dice);
    if (ByEffects by_effects(run.model); is_complete)
      expect(run.history, by_effects, impossible, seed);
  }
  assert_in_range(violations, count / 20, count * 9 / 10);
}

std::vector<Verb> some_of(Dice& dice, const std::vector<Verb>& verbs) {
  std::vector<Verb> chosen = {get};
  for (auto left = 2 + dice.below(4); left > 0; --left) {
    chosen.push_back(verbs[dice.below(verbs.size())]);
  }
  return chosen;
}

void registers_and_strings(void**) {
  hold_to_brute_force(seeds(1000), true, [](Dice& dice) {
    return Shape{.verbs = some_of(dice, {get, put, append, swap}),
                 .operations = 6 + dice.below(8),
                 .pipeline = dice.part_of(3),
                 .distinct = dice.one_in(2)};
  });
}

void models_with_several_parts_and_effects_that_say_less(void**) {
  hold_to_brute_force(seeds(1500), false, [](Dice& dice) {
    return Shape{.verbs = some_of(dice, {put, put, append, swap, cas, size, grow, scramble_or_not}),
                 .operations = 6 + dice.below(6),
                 .parts = static_cast<std::uint32_t>(1 + dice.below(2)),
                 .pipeline = dice.part_of(3),
                 .distinct = dice.one_in(2),
                 .all_declared = dice.one_in(2)};
  });
}

void queues(void**) {
  hold_to_brute_force(seeds(1000), true, [](Dice& dice) {
    std::vector<Verb> verbs = {enqueue, dequeue};
    if (dice.one_in(2)) verbs.push_back(verbs[dice.below(2)]);
    return Shape{.verbs = verbs,
                 .operations = 6 + dice.below(7),
                 .pipeline = dice.one_in(8) ? 2U : 1U,
                 .distinct = !dice.one_in(8)};
  });
}

}  // namespace

int main() {
  const CMUnitTest tests[] = {
      cmocka_unit_test(registers_and_strings),
      cmocka_unit_test(models_with_several_parts_and_effects_that_say_less),
      cmocka_unit_test(queues),
  };
  return cmocka_run_group_tests(tests, nullptr, nullptr);
}
