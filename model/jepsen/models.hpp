// The shipped models: a register, a store of strings and a queue.
#pragma once

#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "model/checker/effect_steps.hpp"
#include "model/checker/specification.hpp"
#include "model/jepsen/entries.hpp"

namespace netrefine {

enum class ModelKind : std::uint8_t { a_register, kv, queue };
inline constexpr std::string_view model_names[] = {"register", "kv", "queue"};

// One key of a model. It gives ids to requests and replies, and its steps follow from its effects.
class KeyModel final : public Specification {
 public:
  // The reply of an operation that did not happen.
  static constexpr Id failed = none - 1;

  struct Unfit : std::runtime_error {
    using std::runtime_error::runtime_error;
  };

  explicit KeyModel(ModelKind kind);

  // These two throw Unfit if the entry is not one of this model.
  Id request_of(const Entry& invocation);
  Id reply_of(Id request, const Entry& ok);

  Id initial() override { return nothing; }
  std::vector<Id> initial_values() override { return {nothing}; }
  void effects(Id request, Id reply, std::vector<Effect>& promised) override;
  void step(Id state, Id request, Id reply, std::vector<Id>& next) override {
    steps_.step(*this, state, request, reply, next);
  }

  std::string_view name_of(Id request) const;
  bool returns_a_value(Id request) const;

  // These give JSON.
  std::string argument_of(Id request);
  std::string json_of(Id value);
  // What the key holds after these steps; of a queue, the first value or null.
  std::string held_after(const History& history, std::span<const Step> steps);

 private:
  // nil, or the empty string. As a state it is also the empty queue.
  static constexpr Id nothing = 0;
  static_assert(nothing == Queues::empty);

  enum class Function : std::uint8_t { read, write, cas, get, put, append, enqueue, dequeue };
  struct Request {
    Function function;
    Id value = none;
    Id expected = none;  // by a cas
    bool operator==(const Request&) const = default;
  };

  Function function_of(const Entry& invocation) const;
  Id value_of(std::string_view json);

  ModelKind kind_;
  std::vector<Request> requests_;
  IdTable request_ids_;
  EffectSteps steps_;
};

}  // namespace netrefine
