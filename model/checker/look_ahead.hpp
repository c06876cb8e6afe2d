// Follows the value of each part along the search's path, and what the reads that are left need.
#pragma once

#include <cstdint>
#include <set>
#include <utility>
#include <vector>

#include "model/checker/accesses.hpp"
#include "model/checker/earliest_left.hpp"
#include "model/checker/read_mapping.hpp"

namespace netrefine {

// A read is bound once all the changes that could meet one of its needs are taken. Nothing may
// then overwrite its part before it, and the part's value must begin the one that it saw.
class LookAhead {
 public:
  LookAhead(const Position& position, const Accesses& accesses, const ReadMapping& mapping,
            Values& values);

  void after_step();
  void before_undo();

  // False if the operation cannot give its reply now.
  bool fits(OperationIndex op) const;

  // If taking it now would lose a read its last chance, when that read is due; otherwise `none`.
  // Unless `hopeful`, unanswered operations whose changes are not known are no chance.
  Time spoils(OperationIndex op, bool hopeful);

  // What the part would hold after this access, or `none` if that is not known.
  Id value_after(const Access& access);

  // These three say whether an operation that is left might see: this change; the value of this
  // part; anything that this operation, which is taken, stored or replaced.
  bool may_be_seen(AccessIndex change) {
    return readers_left_[change] > 0 || is_open_to_any(change);
  }
  bool may_be_read(std::uint32_t part) { return may_be_read(parts_[part].held); }
  bool matters(OperationIndex op);

  // The same, for the value that this change would make now.
  bool would_be_read(AccessIndex change) {
    return may_be_read({value_after(accesses_[change]), change});
  }

 private:
  struct Held {
    Id value;
    AccessIndex last_change;
  };
  struct Part {
    Held held{};
    std::set<std::pair<Time, AccessIndex>> bound;  // by when they are due
    EarliestLeft readers_of_any;                   // by `since`
    EarliestLeft writes;                           // by their deadlines
    EarliestLeft unknown_changes[2];               // unanswered and answered, by when sent
  };

  template <typename Visit>
  void for_each_list(AccessIndex index, Visit visit);
  void set_bound(AccessIndex reader, bool bound);
  Time spoils(AccessIndex index, Time excused_from);
  bool is_open_to_any(AccessIndex change);
  bool may_be_read(Held held);
  Time due(AccessIndex reader) const { return mapping_.due[accesses_[reader].operation]; }

  const Position& position_;
  const Accesses& accesses_;
  const ReadMapping& mapping_;
  Values& values_;
  std::vector<Part> parts_;
  std::vector<Held> replaced_;               // by each access that is taken
  std::vector<std::uint32_t> readers_left_;  // that may see each change
  std::vector<std::uint32_t> changes_left_;  // that could meet each need
  std::vector<std::uint32_t> closed_needs_;  // of each reader: those with no change left
};

}  // namespace netrefine
