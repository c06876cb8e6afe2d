// Reads a Jepsen history, and pairs each completion with its invocation.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "model/checker/values.hpp"
#include "model/jepsen/entries.hpp"

namespace netrefine {

// Everything here throws BadTrace on input that it cannot accept.
class HistoryReader {
 public:
  explicit HistoryReader(Input input) : entries_(std::move(input)) {}

  // Overwrites `entry` with the next one; false at the end.
  bool next(Entry& entry);

  // Of that entry. Both are numbered from 0, as they first appear.
  std::uint32_t operation() const { return operation_; }
  std::uint32_t process() const { return process_; }

  const Values& process_names() const { return process_names_; }
  const std::string& name() const { return entries_.name(); }

  // At the end: each is "FILE:LINE: ...".
  std::vector<std::string> warnings() const;

 private:
  struct Open {
    std::uint32_t operation = none;
    Line line = 0;
    std::string f;
    std::string key;
  };

  void invoke(const Entry& entry, Open& open);
  void complete(const Entry& entry, Open& open);

  EntryStream entries_;
  Values process_names_;
  std::vector<Open> open_;  // of each process
  std::uint32_t operation_count_ = 0;
  std::uint32_t operation_ = none;
  std::uint32_t process_ = none;
  std::string first_without_end_;
};

}  // namespace netrefine
