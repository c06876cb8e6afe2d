#include "model/jepsen/reader.hpp"

#include <utility>

#include "model/trace/bytes.hpp"

namespace netrefine {

bool HistoryReader::next(Entry& entry) {
  while (entries_.next(entry)) {
    process_ = process_names_.intern(entry.process);
    open_.resize(process_names_.count());
    Open& open = open_[process_];
    if (entry.type == EntryType::info && open.operation == none) continue;  // a mere remark
    entry.type == EntryType::invoke ? invoke(entry, open) : complete(entry, open);
    return true;
  }
  if (operation_count_ > 0) return false;
  throw BadTrace(name(), 0,
                 "no operations: expected maps with process, type, f and value, in EDN or JSON, or "
                 "Jepsen's text log");
}

void HistoryReader::invoke(const Entry& entry, Open& open) {
  if (open.operation != none && first_without_end_.empty()) {
    first_without_end_ = place(name(), entry.line) + ": process " + shortened(entry.process) +
                         " invokes again, so its operation at line " + std::to_string(open.line) +
                         " is taken to have timed out";
  }
  open.operation = operation_ = operation_count_++;
  open.line = entry.line;
  open.f = entry.f;
  open.key = entry.key;
}

void HistoryReader::complete(const Entry& entry, Open& open) {
  const auto refuse = [&](const std::string& cause) {
    throw BadTrace(name(), entry.line,
                   "process " + shortened(entry.process) + " completes " + cause);
  };
  if (open.operation == none) refuse("an operation that it has not invoked");
  const auto require_same = [&](const char* what, const std::string& now, const std::string& then) {
    if (now == then || now == "null") return;
    refuse(what + shortened(now) + ", but at line " + std::to_string(open.line) + " it invoked " +
           what + shortened(then));
  };
  require_same("", entry.f, open.f);
  require_same("key ", entry.key, open.key);
  operation_ = std::exchange(open.operation, none);
}

std::vector<std::string> HistoryReader::warnings() const {
  std::vector<std::string> warnings;
  if (!first_without_end_.empty()) warnings.push_back(first_without_end_);
  if (const auto& cut_off = entries_.warning()) warnings.push_back(*cut_off);
  return warnings;
}

}  // namespace netrefine
