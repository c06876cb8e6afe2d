#include "model/jepsen/report.hpp"

#include <algorithm>
#include <charconv>
#include <ostream>

#include "model/trace/bytes.hpp"
#include "model/trace/json.hpp"

namespace netrefine {
namespace {

constexpr std::size_t max_shown_before_culprit = 5;

using Key = KeyedHistory::Key;

// Without the operations that are known to have failed by this line.
std::vector<Step> steps_that_happened(const Key& key, const Decision& decision, Line line) {
  std::vector<Step> steps;
  for (std::size_t depth = 0; depth < decision.order.size(); ++depth) {
    const Step& step = decision.order[depth];
    const KeyedHistory::Details& details = key.details[step.operation];
    const Id before = depth == 0 ? 0 : decision.order[depth - 1].state;
    const bool had_effect = details.reply_line >= line && step.state != before;
    if (details.reply != KeyModel::failed || had_effect) steps.push_back(step);
  }
  return steps;
}

Line line_of_violation(KeyedHistory& history, const Decisions& decisions) {
  if (decisions.verdict != Verdict::violation) return none;
  const Time time = decisions.of_keys[decisions.culprit].impossible;
  return history.keys()[decisions.culprit].history.sightings()[time].line;
}

// Shows the end of an order that explains all before the culprit, and what that would allow.
class Diagnosis {
 public:
  Diagnosis(KeyedHistory& history, const Decisions& decisions)
      : history_(history),
        key_(history.keys()[decisions.culprit]),
        key_name_(history.key_name(decisions.culprit)),
        sighting_(key_.history.sightings()[decisions.of_keys[decisions.culprit].impossible]),
        before_(steps_that_happened(key_, decisions.of_keys[decisions.culprit], sighting_.line)) {
    before_.erase(std::ranges::find(before_, sighting_.operation, &Step::operation), before_.end());
    held_ = key_.model.held_after(key_.history, before_);
    if (returns_a_value(sighting_.operation)) {
      const std::size_t same =
          std::ranges::mismatch(held_, key_.model.json_of(sighting_.reply)).in1 - held_.begin();
      if (same >= max_shown_text_bytes / 2) offset_ = same - max_shown_text_bytes / 2;
    }
  }

  Report report() {
    const ShownOperation culprit = show(sighting_.operation, objection());
    Report report{.verdict = Verdict::violation,
                  .message = "no order of these requests explains what process " + culprit.process +
                             " received",
                  .line = sighting_.line,
                  .conn = culprit.conn,
                  .reason = "no_order"};
    const auto recent = std::span(before_).last(std::min(before_.size(), max_shown_before_culprit));
    const OperationIndex source = last_source();
    const auto note = [&](OperationIndex op) { return op == source ? "sends the value" : ""; };
    if (source != none && std::ranges::count(recent, source, &Step::operation) == 0) {
      report.operations.push_back(show(source, note(source)));
    }
    for (const Step& step : recent) {
      report.operations.push_back(show(step.operation, note(step.operation)));
    }
    report.operations.push_back(culprit);
    report.operations_not_shown = before_.size() - recent.size();
    return report;
  }

 private:
  Id request(OperationIndex op) const { return key_.history.operations()[op].request; }

  bool returns_a_value(OperationIndex op) const {
    return key_.details[op].reply != KeyModel::failed && key_.model.returns_a_value(request(op));
  }

  std::string shown_reply(Id reply) const {
    const std::string value = key_.model.json_of(reply);
    return shortened(value, value.size() > offset_ ? offset_ : 0);
  }

  std::string objection() const {
    if (sighting_.reply == KeyModel::failed) return "it failed, but other replies show its effect";
    if (!returns_a_value(sighting_.operation)) return "it could have found " + shortened(held_);
    if (held_ == key_.model.json_of(sighting_.reply)) return "this contradicts the other replies";
    return "expected " + shortened(held_, offset_) + ", got " + shown_reply(sighting_.reply);
  }

  // The last operation before the culprit's reply to send the very value that the culprit saw.
  OperationIndex last_source() const {
    std::vector<Effect> effects;
    key_.model.effects(request(sighting_.operation), sighting_.reply, effects);
    if (effects.empty()) return none;
    const Id seen = effects[0].change == Change::dequeue ? effects[0].value : effects[0].reads;
    for (auto op = static_cast<OperationIndex>(key_.details.size()); seen != none && op-- > 0;) {
      if (op == sighting_.operation || key_.history.operations()[op].line > sighting_.line)
        continue;
      if (key_.details[op].reply == KeyModel::failed) continue;
      effects.clear();
      key_.model.effects(request(op), none, effects);
      if (effects[0].value == seen) return op;
    }
    return none;
  }

  ShownOperation show(OperationIndex op, std::string note) const {
    const KeyedHistory::Details& details = key_.details[op];
    const std::string_view process = history_.process_name(details.process);
    ShownOperation shown;
    shown.conn = details.process;
    std::from_chars(process.data(), process.data() + process.size(), shown.conn);
    shown.process = shortened(process);
    shown.request = key_.model.name_of(request(op));
    if (key_name_ != "null") shown.request += ' ' + shortened(key_name_);
    if (!key_.model.returns_a_value(request(op)))
      shown.request += ' ' + shortened(key_.model.argument_of(request(op)));
    shown.request_line = key_.history.operations()[op].line;
    shown.note = std::move(note);
    shown.index = details.number;
    if (details.reply == none || details.reply_line > sighting_.line) return shown;
    shown.reply_line = details.reply_line;
    shown.reply = details.reply == KeyModel::failed ? "fail" : "ok";
    if (returns_a_value(op)) shown.reply = shown_reply(details.reply);
    return shown;
  }

  const KeyedHistory& history_;
  Key& key_;
  std::string_view key_name_;
  const Sighting& sighting_;
  std::vector<Step> before_;
  std::string held_;
  std::size_t offset_ = 0;  // long replies are shown from here on
};

void write_operation(std::ostream& out, KeyedHistory& history, std::size_t key_index,
                     OperationIndex op, Line end) {
  Key& key = history.keys()[key_index];
  const Operation& operation = key.history.operations()[op];
  const KeyedHistory::Details& details = key.details[op];
  const auto write = [&](std::string_view type, const std::string& value, Line line) {
    JsonObject json;
    json.json("process", history.process_name(details.process)).text("type", type);
    json.text("f", key.model.name_of(operation.request));
    if (history.key_name(key_index) != "null") json.json("key", history.key_name(key_index));
    out << json.json("value", value).number("line", line).number("operation", details.number).str()
        << '\n';
  };
  const std::string argument = key.model.argument_of(operation.request);
  write("invoke", argument, operation.line);
  if (details.reply == none || details.reply == KeyModel::failed || details.reply_line >= end) {
    write("info", argument, operation.line);
  } else {
    write(
        "ok",
        key.model.returns_a_value(operation.request) ? key.model.json_of(details.reply) : argument,
        details.reply_line);
  }
}

}  // namespace

Report history_report(KeyedHistory& history, const Decisions& decisions) {
  Report report = decisions.verdict == Verdict::violation ? Diagnosis(history, decisions).report()
                                                          : explained(history.operation_count());
  if (decisions.out_of_budget && decisions.verdict == Verdict::undecided) {
    report = undecided(*decisions.out_of_budget, decisions.explained_through_line);
  } else if (decisions.out_of_budget && decisions.explained_through_line + 1 < report.line) {
    report.shortest = false;
    report.explained_through_line = decisions.explained_through_line;
  }
  report.of_history = true;
  return report;
}

// An operation can take effect as soon as it and all before it on its key have been invoked.
void write_order(std::ostream& out, KeyedHistory& history, const Decisions& decisions) {
  struct Placed {
    std::uint32_t after;
    std::uint32_t key;
    OperationIndex operation;
  };
  const Line violation = line_of_violation(history, decisions);
  std::vector<Placed> order;
  for (std::uint32_t index = 0; index < history.keys().size(); ++index) {
    const Key& key = history.keys()[index];
    std::uint32_t after = 0;
    for (const Step& step : steps_that_happened(key, decisions.of_keys[index], violation)) {
      if (key.history.operations()[step.operation].line > violation) break;
      after = std::max(after, key.details[step.operation].number);
      order.push_back({after, index, step.operation});
    }
  }
  std::ranges::stable_sort(order, {}, &Placed::after);
  for (const Placed& placed : order) {
    write_operation(out, history, placed.key, placed.operation, violation);
  }
}

}  // namespace netrefine
