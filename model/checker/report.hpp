// What `swap_model check` says about a trace, for people and as JSON.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "model/checker/budget.hpp"
#include "model/checker/verdict.hpp"
#include "model/trace/trace.hpp"

namespace netrefine {

struct ShownOperation {
  ConnId conn = 0;
  Bytes request;
  Line request_line = 0;  // of its last byte
  Bytes reply;            // as much as had arrived
  Line reply_line = 0;    // of its first byte; 0 if none had arrived
  std::string note;
  std::size_t index = 0;  // how many whole requests its connection had sent before it
  std::string process{};  // in a history, what stands in the place of `conn`
};

struct Report {
  Verdict verdict = Verdict::explained;
  std::string message{};  // one sentence, safe to print

  // For a violation. `reason` also names the budget that an undecided check ran out of.
  Line line = 0;
  std::optional<ConnId> conn{};
  std::string reason{};
  bool shortest = true;  // false if the budget ran out before earlier lines were cleared

  Line explained_through_line = 0;  // set when the budget ran out

  // The operations that conflict, or the start of the explanation.
  std::vector<ShownOperation> operations{};
  std::size_t operations_not_shown = 0;
  std::size_t offset = 0;  // long messages are shown from this byte on

  bool of_history = false;  // then requests and replies are printable text

  std::vector<std::string> warnings{};
};

Report explained(std::size_t requests);
Report undecided(const OutOfBudget& spent, Line explained_through_line = 0);

// "1 byte", "2 bytes".
std::string counted(std::size_t count, const std::string& noun);

std::string to_text(const Report& report);  // lines, each with its newline; without the warnings
std::string to_json(const Report& report);  // one line, without a newline

}  // namespace netrefine
