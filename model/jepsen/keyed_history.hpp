// A Jepsen history as the search sees it: one history and one model for each key.
#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "model/checker/budget.hpp"
#include "model/checker/decide.hpp"
#include "model/jepsen/models.hpp"
#include "model/jepsen/reader.hpp"

namespace netrefine {

class KeyedHistory {
 public:
  // What the search's History does not keep of an operation.
  struct Details {
    std::uint32_t process;
    std::uint32_t number;  // among the operations on all keys
    Id reply = none;
    Line reply_line = 0;
  };

  struct Key {
    explicit Key(ModelKind kind) : model(kind) {}

    KeyModel model;
    History history;
    std::vector<Details> details;
    // An operation borrows a connection until it is answered, so that few are needed.
    std::vector<std::uint32_t> idle_conns;
    std::uint32_t conn_count = 0;
  };

  // Throws BadTrace, and OutOfBudget if the history does not fit in the budget.
  KeyedHistory(HistoryReader& reader, ModelKind kind, const Budget& budget);

  std::size_t operation_count() const { return places_.size(); }
  std::deque<Key>& keys() { return keys_; }
  std::string_view key_name(std::size_t key) const {
    return key_names_.bytes(static_cast<Id>(key));
  }
  std::string_view process_name(std::uint32_t process) const {
    return process_names_.bytes(process);
  }

  Decisions decide(Budget& budget);

 private:
  struct Place {
    Id key;
    OperationIndex operation;
  };

  void invoke(const Entry& entry, std::uint32_t process);
  void complete(const Entry& entry, Place place);

  ModelKind kind_;
  const Values& process_names_;
  Values key_names_;
  std::deque<Key> keys_;
  std::vector<Place> places_;  // of each operation
};

}  // namespace netrefine
