#include "model/checker/look_ahead.hpp"

#include <algorithm>

namespace netrefine {
namespace {

// An append is compared with this many of the bound reads, the most urgent first.
constexpr std::size_t max_compared_reads = 32;

}  // namespace

template <typename Visit>
void LookAhead::for_each_list(AccessIndex index, Visit visit) {
  const Access& access = accesses_[index];
  Part& part = parts_[access.part];
  if (mapping_.sees_any[index]) visit(part.readers_of_any, access.since);
  if (access.change == Change::write && access.until != none) visit(part.writes, access.until - 1);
  if (access.change == Change::unknown && mapping_.useful[access.operation]) {
    visit(part.unknown_changes[access.until != none], position_.sent(access.operation));
  }
}

LookAhead::LookAhead(const Position& position, const Accesses& accesses, const ReadMapping& mapping,
                     Values& values)
    : position_(position),
      accesses_(accesses),
      mapping_(mapping),
      values_(values),
      parts_(accesses.part_count()),
      replaced_(accesses.size()),
      readers_left_(accesses.size()),
      closed_needs_(accesses.size()) {
  for (AccessIndex index = accesses.part_count(); index < accesses.size(); ++index) {
    readers_left_[index] += mapping.is_in_group[index];
    for (const AccessIndex change : mapping.may_see[index]) {
      ++readers_left_[change];
    }
    for_each_list(
        index, [&](EarliestLeft& list, Time time) { list.add(time, accesses[index].operation); });
  }
  for (std::uint32_t index = 0; index < parts_.size(); ++index) {
    parts_[index].held = {accesses[index].value, index};
    parts_[index].readers_of_any.sort();
    parts_[index].writes.sort();
  }
  changes_left_.reserve(mapping.needs.size());
  for (const ReadMapping::Need& need : mapping.needs) {
    changes_left_.push_back(need.count);
    if (need.count == 0 && closed_needs_[need.reader]++ == 0) set_bound(need.reader, true);
  }
}

void LookAhead::set_bound(AccessIndex reader, bool bound) {
  if (due(reader) == none) return;
  auto& readers = parts_[accesses_[reader].part].bound;
  if (bound) {
    readers.emplace(due(reader), reader);
  } else {
    readers.erase({due(reader), reader});
  }
}

void LookAhead::after_step() {
  for (auto [index, end] = accesses_.of(position_.last_taken()); index < end; ++index) {
    const Access& access = accesses_[index];
    Held& held = parts_[access.part].held;
    replaced_[index] = held;
    held = {value_after(access), access.changes() ? index : held.last_change};
    if (closed_needs_[index] > 0) set_bound(index, false);
    for (const AccessIndex change : mapping_.may_see[index]) {
      --readers_left_[change];
    }
    for (const std::uint32_t need : mapping_.needs_met_by[index]) {
      const AccessIndex reader = mapping_.needs[need].reader;
      if (--changes_left_[need] > 0 || closed_needs_[reader]++ > 0) continue;
      if (!position_.is_taken(accesses_[reader].operation)) set_bound(reader, true);
    }
  }
}

void LookAhead::before_undo() {
  const OperationIndex op = position_.last_taken();
  for (auto [index, end] = accesses_.of(op); index < end; ++index) {
    for (const std::uint32_t need : mapping_.needs_met_by[index]) {
      const AccessIndex reader = mapping_.needs[need].reader;
      if (changes_left_[need]++ == 0 && --closed_needs_[reader] == 0) set_bound(reader, false);
    }
    for (const AccessIndex change : mapping_.may_see[index]) {
      ++readers_left_[change];
    }
    if (closed_needs_[index] > 0) set_bound(index, true);
    parts_[accesses_[index].part].held = replaced_[index];
    for_each_list(index, [&](EarliestLeft& list, Time time) { list.put_back(time, op); });
  }
}

Id LookAhead::value_after(const Access& access) {
  if (access.change == Change::write) return access.value;
  if (access.change == Change::unknown) return none;
  const Id before = access.reads != none ? access.reads : parts_[access.part].held.value;
  return access.change == Change::append ? values_.append(before, access.value) : before;
}

bool LookAhead::fits(OperationIndex op) const {
  for (auto [index, end] = accesses_.of(op); index < end; ++index) {
    const Access& access = accesses_[index];
    const Id held = parts_[access.part].held.value;
    if (access.reads != none && held != none && held != access.reads) return false;
  }
  return true;
}

// A change that is not known might give a read anything, if it is sent in time.
Time LookAhead::spoils(OperationIndex op, bool hopeful) {
  for (auto [index, end] = accesses_.of(op); index < end; ++index) {
    const Access& access = accesses_[index];
    if (access.change != Change::write && access.change != Change::append) continue;
    auto& [unanswered, answered] = parts_[access.part].unknown_changes;
    const Time excused_from =
        std::min(answered.find(position_).time, hopeful ? unanswered.find(position_).time : none);
    if (const Time spoiled = spoils(index, excused_from); spoiled != none) return spoiled;
  }
  return none;
}

Time LookAhead::spoils(AccessIndex index, Time excused_from) {
  const Access& access = accesses_[index];
  Part& part = parts_[access.part];
  const Id value = value_after(access);
  const bool appends = access.change == Change::append;
  const auto goes_astray = [&](AccessIndex reader) {
    return appends && value != none && !values_.begins(value, accesses_[reader].reads);
  };
  std::size_t compared = 0;
  for (const auto& [time, reader] : part.bound) {
    if (time >= excused_from || ++compared > max_compared_reads) break;
    if (reader != index && (!appends || goes_astray(reader))) return time;
  }
  Time spoiled = none;
  const Time next_write = part.writes.find(position_, access.operation).time;
  for (const std::uint32_t need : mapping_.needs_met_by[index]) {
    const AccessIndex reader = mapping_.needs[need].reader;
    const OperationIndex op = accesses_[reader].operation;
    if (changes_left_[need] > 1 || due(reader) >= excused_from || position_.is_taken(op)) continue;
    if (next_write < position_.sent(op) || goes_astray(reader))
      spoiled = std::min(spoiled, due(reader));
  }
  return spoiled;
}

bool LookAhead::is_open_to_any(AccessIndex change) {
  const auto reader = parts_[accesses_[change].part].readers_of_any.find(position_);
  return reader.operation != none && reader.time <= accesses_[change].until;
}

bool LookAhead::may_be_read(Held held) {
  return held.value == unread ? is_open_to_any(held.last_change) : may_be_seen(held.last_change);
}

bool LookAhead::matters(OperationIndex op) {
  for (auto [index, end] = accesses_.of(op); index < end; ++index) {
    if (accesses_[index].changes() && (may_be_seen(index) || may_be_read(replaced_[index])))
      return true;
  }
  return false;
}

}  // namespace netrefine
