#include "model/jepsen/models.hpp"

#include <deque>
#include <optional>
#include <utility>

#include "model/trace/bytes.hpp"

namespace netrefine {
namespace {

// In the order of KeyModel::Function.
constexpr std::pair<std::string_view, ModelKind> functions[] = {
    {"read", ModelKind::a_register}, {"write", ModelKind::a_register},
    {"cas", ModelKind::a_register},  {"get", ModelKind::kv},
    {"put", ModelKind::kv},          {"append", ModelKind::kv},
    {"enqueue", ModelKind::queue},   {"dequeue", ModelKind::queue}};

// The two elements of an array in canonical JSON, if it has just two.
std::optional<std::pair<std::string_view, std::string_view>> as_pair(std::string_view json) {
  if (!json.starts_with('[')) return std::nullopt;
  const std::string_view inside = json.substr(1, json.size() - 2);
  std::size_t comma = 0;
  int depth = 0;
  bool in_string = false;
  for (std::size_t at = 0; at < inside.size(); ++at) {
    const char c = inside[at];
    if (c == '\\') ++at;
    if (c == '"') in_string = !in_string;
    if (in_string) continue;
    depth += (c == '[' || c == '{') - (c == ']' || c == '}');
    if (c == ',' && depth == 0 && std::exchange(comma, at) != 0) return std::nullopt;
  }
  if (comma == 0) return std::nullopt;
  return std::pair(inside.substr(0, comma), inside.substr(comma + 1));
}

}  // namespace

KeyModel::KeyModel(ModelKind kind) : kind_(kind) {
  value_of("null");
}

// The strings of the store are kept as what stands between their quotes, and can be joined so.
Id KeyModel::value_of(std::string_view json) {
  if (kind_ != ModelKind::kv) return values().intern(json);
  if (json == "null") return values().intern("");
  if (json[0] != '"') throw Unfit("the kv model holds strings, not " + shortened(json));
  return values().intern(json.substr(1, json.size() - 2));
}

std::string KeyModel::json_of(Id value) {
  const std::string text(values().bytes(value));
  return kind_ == ModelKind::kv ? '"' + text + '"' : text;
}

KeyModel::Function KeyModel::function_of(const Entry& invocation) const {
  const std::string_view name = std::string_view(invocation.f).substr(1, invocation.f.size() - 2);
  std::string hint;
  for (std::size_t at = 0; at < std::size(functions); ++at) {
    const auto [known, kind] = functions[at];
    if (known != name) continue;
    if (kind == kind_) return static_cast<Function>(at);
    hint.append("; try --model ").append(model_names[static_cast<int>(kind)]);
  }
  std::string names;
  for (const auto& [known, kind] : functions) {
    if (kind == kind_) names.append(names.empty() ? "" : ", ").append(known);
  }
  throw Unfit("the " + std::string(model_names[static_cast<int>(kind_)]) + " model has " + names +
              ", but not " + shortened(invocation.f) + hint);
}

Id KeyModel::request_of(const Entry& invocation) {
  Request request{function_of(invocation)};
  const std::string& value = invocation.value;
  if (request.function == Function::cas) {
    const auto pair = as_pair(value);
    if (!pair) throw Unfit("cas takes [old new], not " + shortened(value));
    request.expected = value_of(pair->first);
    request.value = value_of(pair->second);
  } else if (request.function == Function::read || request.function == Function::get ||
             request.function == Function::dequeue) {
    if (const auto pair = as_pair(value); pair && pair->second == "null") {
      throw Unfit(shortened(value) +
                  " looks like a key and a value, as jepsen.independent pairs them; give the key "
                  "as a field of its own, \"key\"");
    }
  } else if (value == "null" && kind_ != ModelKind::a_register) {
    throw Unfit(invocation.f + " needs a value other than nil");
  } else {
    request.value = value_of(value);
  }
  const std::uint64_t hash =
      scramble(scramble(std::uint64_t{request.expected} << 32 | request.value) +
               static_cast<int>(request.function));
  const Id id = request_ids_.intern(hash, static_cast<Id>(requests_.size()),
                                    [&](Id other) { return requests_[other] == request; });
  if (id == requests_.size()) requests_.push_back(request);
  return id;
}

Id KeyModel::reply_of(Id request, const Entry& ok) {
  return returns_a_value(request) ? value_of(ok.value) : nothing;
}

void KeyModel::effects(Id request, Id reply, std::vector<Effect>& promised) {
  if (reply == failed) return;
  const auto [function, value, expected] = requests_[request];
  switch (function) {
    case Function::read:
    case Function::get:
      return promised.push_back(reads(reply));
    case Function::write:
    case Function::put:
      return promised.push_back(changes(Change::write, value));
    case Function::cas:  // one that found another value is as good as one that never happened
      return promised.push_back(reads(expected, Change::write, value));
    case Function::append:
      return promised.push_back(changes(Change::append, value));
    case Function::enqueue:
      return promised.push_back(changes(Change::enqueue, value));
    case Function::dequeue:
      return promised.push_back(
          changes(reply == nothing ? Change::find_empty : Change::dequeue, reply));
  }
}

std::string_view KeyModel::name_of(Id request) const {
  return functions[static_cast<int>(requests_[request].function)].first;
}

bool KeyModel::returns_a_value(Id request) const {
  return requests_[request].value == none;
}

std::string KeyModel::argument_of(Id request) {
  const auto [function, value, expected] = requests_[request];
  if (function == Function::cas) return '[' + json_of(expected) + ',' + json_of(value) + ']';
  return value == none ? "null" : json_of(value);
}

// The states of the search will not do: they forget a string that nobody reads.
std::string KeyModel::held_after(const History& history, std::span<const Step> steps) {
  std::deque<Id> held;
  for (const Step& step : steps) {
    const Request& request = requests_[history.operations()[step.operation].request];
    if (request.function == Function::dequeue && !held.empty()) held.pop_front();
    if (request.value == none) continue;
    if (request.function != Function::append && request.function != Function::enqueue) held.clear();
    held.push_back(request.value);
  }
  if (kind_ != ModelKind::kv) return json_of(held.empty() ? nothing : held.front());
  std::string json = "\"";
  for (const Id piece : held) {
    json += values().bytes(piece);
  }
  return json + '"';
}

}  // namespace netrefine
