#include "model/checker/swap/report.hpp"

#include <algorithm>
#include <string>
#include <string_view>
#include <utility>

#include "model/trace/bytes.hpp"

namespace netrefine {
namespace {

constexpr std::size_t max_shown_swaps = 12;
constexpr std::size_t max_shown_neighbours = 3;

std::string at_line(Line line) {
  return "at line " + std::to_string(line);
}

std::size_t common_prefix_size(std::string_view a, std::string_view b) {
  return std::ranges::mismatch(a, b).in1 - a.begin();
}

// Where to start showing long messages, so that the first difference between these is in view.
std::size_t offset_showing_difference(std::string_view a, std::string_view b) {
  const std::size_t same = common_prefix_size(a, b);
  const bool hidden = same >= max_shown_bytes && same < std::min(a.size(), b.size());
  return hidden ? same - max_shown_bytes / 2 : 0;
}

// The swap as the first `horizon` sightings show it.
ShownOperation show(const SwapHistory& swaps, OperationIndex op, Time horizon,
                    std::string note = {}) {
  const Operation& operation = swaps.history().operations()[op];
  ShownOperation shown;
  shown.conn = swaps.conn_of(op);
  shown.request = swaps.messages().bytes(operation.request);
  shown.request_line = operation.line;
  shown.note = std::move(note);
  const auto first = swaps.history().operations().begin();
  shown.index = std::ranges::count(first, first + op, operation.conn, &Operation::conn);
  Id reply = none;
  for (Time time = operation.sent; time < horizon && !SwapMessages::is_whole(reply); ++time) {
    const Sighting& sighting = swaps.history().sightings()[time];
    if (sighting.operation != op) continue;
    if (reply == none) shown.reply_line = sighting.line;
    reply = sighting.reply;
  }
  shown.reply = swaps.messages().bytes(reply);
  return shown;
}

Report explanation_report(const SwapHistory& swaps, const std::vector<Step>& order) {
  Report report = explained(swaps.history().operations().size());
  for (std::size_t i = 0; i < std::min(order.size(), max_shown_swaps); ++i) {
    report.operations.push_back(show(swaps, order[i].operation, swaps.history().end()));
  }
  report.operations_not_shown = order.size() - report.operations.size();
  if (order.size() > 1) {
    report.offset =
        offset_showing_difference(report.operations[0].request, report.operations[1].request);
  }
  return report;
}

Report early_reply_report(const EarlyReply& early, std::size_t message_size) {
  const std::string sent = early.request.empty()
                               ? ""
                               : ": it had sent " + std::to_string(early.request.size()) + " of " +
                                     counted(message_size, "byte");
  return {.verdict = Verdict::violation,
          .message = "connection " + std::to_string(early.conn) + " received " +
                     quote(early.bytes) + " when no reply was owed" + sent,
          .line = early.line,
          .conn = early.conn,
          .reason = "reply_before_request",
          .operations = {{early.conn, early.request, early.request_line, early.bytes, early.line,
                          "no whole request was waiting for this", early.whole_requests}}};
}

// Finds out why one sighting cannot be explained. The verdict does not depend on any of this.
class Diagnosis {
 public:
  Diagnosis(const SwapHistory& swaps, const Decision& decision)
      : swaps_(swaps),
        operations_(swaps.history().operations()),
        sightings_(swaps.history().sightings()),
        order_(decision.order),
        time_(decision.impossible),
        culprit_(sightings_[time_].operation),
        seen_(sightings_[time_].reply) {
    find_sources();
    culprit_depth_ = std::ranges::find(order_, culprit_, &Step::operation) - order_.begin();
  }

  Report report() {
    if (source_count_ == 0) return too_late_ == none ? never_sent() : not_yet_sent();
    const auto [readers, last_reading] = earlier_readers();
    if (readers >= source_count_) return already_handed_out(sightings_[last_reading]);
    const auto [stores, last_depth] = stores_before_culprit();
    if (stores == source_count_ && last_depth < culprit_depth_) return already_replaced(last_depth);
    return no_order();
  }

 private:
  bool fits(Id message) const {
    return message != unknown_store && swaps_.messages().fits(seen_, message);
  }
  std::string_view bytes(Id id) const { return swaps_.messages().bytes(id); }
  Id stored_at(std::size_t depth) const {
    return depth == 0 ? swaps_.initial() : order_[depth - 1].state;
  }
  bool is_culprit_or_behind(OperationIndex op) const {
    return op >= culprit_ && operations_[op].conn == operations_[culprit_].conn;
  }

  // A source is a request, or the initial message, that the reply might have come from.
  void find_sources() {
    began_ = operations_[culprit_].sent;
    while (sightings_[began_].operation != culprit_) {
      ++began_;
    }
    source_count_ = fits(swaps_.initial());
    for (OperationIndex op = 0; op < operations_.size(); ++op) {
      if (!fits(operations_[op].request)) continue;
      if (operations_[op].sent > began_ || is_culprit_or_behind(op)) {
        too_late_ = std::min(too_late_, op);
      } else {
        ++source_count_;
        last_source_ = op;
      }
    }
  }

  std::pair<std::size_t, Time> earlier_readers() const {
    std::pair<std::size_t, Time> count_and_last{0, none};
    for (Time time = 0; time < time_; ++time) {
      const Id reply = sightings_[time].reply;
      if (SwapMessages::is_whole(reply) && fits(reply)) {
        count_and_last = {count_and_last.first + 1, time};
      }
    }
    return count_and_last;
  }

  std::pair<std::size_t, std::size_t> stores_before_culprit() const {
    std::pair<std::size_t, std::size_t> count_and_last{0, 0};
    for (std::size_t depth = 0; depth <= culprit_depth_; ++depth) {
      if (fits(stored_at(depth))) count_and_last = {count_and_last.first + 1, depth};
    }
    return count_and_last;
  }

  // The request most like the reply among those that the store may have held, or `none` for the
  // initial message.
  OperationIndex likeliest_meant() const {
    OperationIndex best = culprit_depth_ == 0 ? none : order_[culprit_depth_ - 1].operation;
    const auto likeness = [&](Id message) {
      const std::string_view candidate = bytes(message);
      const std::string_view seen = bytes(seen_);
      std::size_t equal_bytes = 0;
      for (std::size_t i = 0; i < std::min(seen.size(), candidate.size()); ++i) {
        equal_bytes += seen[i] == candidate[i];
      }
      return equal_bytes;
    };
    std::size_t best_likeness = likeness(stored_at(culprit_depth_));
    std::vector<bool> taken(operations_.size());
    for (const Step& step : order_) {
      taken[step.operation] = true;
    }
    for (OperationIndex op = 0; op < operations_.size() && operations_[op].sent <= began_; ++op) {
      if (taken[op] || is_culprit_or_behind(op)) continue;
      if (const std::size_t score = likeness(operations_[op].request); score > best_likeness) {
        best = op;
        best_likeness = score;
      }
    }
    return best;
  }

  Report never_sent() {
    const OperationIndex meant = likeliest_meant();
    const std::string_view held =
        bytes(meant == none ? swaps_.initial() : operations_[meant].request);
    if (meant != none) add(meant, "the nearest value that the server could have held");
    std::string note = "never sent";
    if (!held.empty()) {
      offset_ = offset_showing_difference(held, bytes(seen_));
      note = "the server could have held " + quote(held, *offset_) + "; byte " +
             std::to_string(common_prefix_size(held, bytes(seen_)) + 1) + " differs";
    }
    return finish("never_sent", "this value was never sent", note);
  }

  Report not_yet_sent() {
    if (too_late_ == culprit_) {
      return finish("not_yet_sent", "this value is its own request, which was not yet stored",
                    "its own request");
    }
    add(too_late_, "sends the value");
    const std::string where = at_line(operations_[too_late_].line);
    if (is_culprit_or_behind(too_late_) && operations_[too_late_].sent <= began_) {
      return finish(
          "not_yet_sent",
          "this value was not yet stored: it is a later request of the same connection, " + where,
          "answered with a later request");
    }
    return finish("not_yet_sent",
                  "this value was not yet sent when the reply began; it is sent " + where,
                  "not yet sent");
  }

  Report already_handed_out(const Sighting& earlier) {
    if (last_source_ != none) add(last_source_, "sends the value");
    add(earlier.operation, "receives the value");
    const std::string often = source_count_ > 1 ? " as often as it was sent (" +
                                                      counted(source_count_, "time") + "), last"
                                                : "";
    return finish("already_handed_out",
                  "this value was already handed out" + often + ' ' + at_line(earlier.line),
                  "already handed out " + at_line(earlier.line));
  }

  Report already_replaced(std::size_t depth) {
    if (depth > 0) add(order_[depth - 1].operation, "stores the value");
    const OperationIndex replacer = order_[depth].operation;
    add(replacer, "replaces the value");
    add_reader_after(depth);
    return finish(
        "already_replaced",
        "this value was already replaced, by the request " + at_line(operations_[replacer].line),
        "already replaced");
  }

  // What shows that an unanswered swap took effect is the next one that was answered.
  void add_reader_after(std::size_t depth) {
    const std::size_t end = std::min(culprit_depth_, depth + max_shown_swaps);
    for (std::size_t next = depth; next < end; ++next) {
      if (show(swaps_, order_[next].operation, time_).reply_line == 0) continue;
      if (next > depth) add(order_[next].operation, "shows that it was replaced");
      return;
    }
  }

  Report no_order() {
    if (last_source_ != none) add(last_source_, "sends the value");
    for (std::size_t depth = order_.size() - std::min(order_.size(), max_shown_neighbours);
         depth < order_.size(); ++depth) {
      add(order_[depth].operation, "");
    }
    Report report = finish("no_order", "", "this contradicts the other replies");
    report.message = "no order of these requests explains what connection " +
                     std::to_string(shown_.back().conn) + " received";
    return report;
  }

  void add(OperationIndex op, std::string note) {
    if (op == culprit_ || std::ranges::count(added_, op) > 0) return;
    added_.push_back(op);
    shown_.push_back(show(swaps_, op, time_ + 1, std::move(note)));
  }

  Report finish(std::string reason, const std::string& objection, std::string note) {
    shown_.push_back(show(swaps_, culprit_, time_ + 1, std::move(note)));
    const ShownOperation& culprit = shown_.back();
    const std::size_t offset =
        offset_.value_or(offset_showing_difference(culprit.request, culprit.reply));
    const std::string part = SwapMessages::is_part(seen_) ? "a reply that begins " : "";
    return {.verdict = Verdict::violation,
            .message = "connection " + std::to_string(culprit.conn) + " received " + part +
                       quote(culprit.reply, offset) + ", but " + objection,
            .line = sightings_[time_].line,
            .conn = culprit.conn,
            .reason = std::move(reason),
            .operations = shown_,
            .offset = offset};
  }

  const SwapHistory& swaps_;
  const std::vector<Operation>& operations_;
  const std::vector<Sighting>& sightings_;
  const std::vector<Step>& order_;
  Time time_;
  OperationIndex culprit_;
  Id seen_;
  Time began_ = 0;                 // the first sighting of the culprit's reply
  std::size_t culprit_depth_ = 0;  // its place in the order, or else the end
  std::size_t source_count_ = 0;
  OperationIndex last_source_ = none;
  OperationIndex too_late_ = none;  // the first request that would be a source, had it come sooner
  std::vector<OperationIndex> added_;
  std::vector<ShownOperation> shown_;
  std::optional<std::size_t> offset_;
};

}  // namespace

Report swap_report(const SwapHistory& swaps, const Decision& decision) {
  const History& history = swaps.history();
  Report report;
  if (decision.verdict == Verdict::violation) {
    report = Diagnosis(swaps, decision).report();
  } else if (swaps.early_reply()) {
    report = early_reply_report(*swaps.early_reply(), swaps.messages().message_size());
  } else if (decision.verdict == Verdict::explained) {
    return explanation_report(swaps, decision.order);
  }
  if (!decision.out_of_budget || decision.explained == history.end()) return report;
  const Line cleared = std::max<Line>(history.sightings()[decision.explained].line, 1) - 1;
  if (report.verdict != Verdict::violation) return undecided(*decision.out_of_budget, cleared);
  report.shortest = cleared + 1 >= report.line;
  if (!report.shortest) report.explained_through_line = cleared;
  return report;
}

}  // namespace netrefine
