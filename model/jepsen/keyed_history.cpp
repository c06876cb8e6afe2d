#include "model/jepsen/keyed_history.hpp"

namespace netrefine {
namespace {

constexpr std::size_t bytes_between_looks_at_memory = std::size_t{4} << 20;
constexpr std::size_t overhead_bytes = 512;

}  // namespace

KeyedHistory::KeyedHistory(HistoryReader& reader, ModelKind kind, const Budget& budget)
    : kind_(kind), process_names_(reader.process_names()) {
  std::size_t growth = 0;
  for (Entry entry; reader.next(entry);) {
    try {
      if (entry.type == EntryType::invoke) {
        invoke(entry, reader.process());
      } else if (entry.type != EntryType::info) {
        complete(entry, places_[reader.operation()]);
      }
    } catch (const KeyModel::Unfit& unfit) {
      throw BadTrace(reader.name(), entry.line, unfit.what());
    }
    growth += entry.value.size() + entry.key.size() + overhead_bytes;
    if (growth >= bytes_between_looks_at_memory) budget.make_room(std::exchange(growth, 0));
  }
}

void KeyedHistory::invoke(const Entry& entry, std::uint32_t process) {
  const Id id = key_names_.intern(entry.key);
  Key& key = id < keys_.size() ? keys_[id] : keys_.emplace_back(kind_);
  if (key.idle_conns.empty()) key.idle_conns.push_back(key.conn_count++);
  const OperationIndex op =
      key.history.send(key.idle_conns.back(), key.model.request_of(entry), entry.line);
  key.idle_conns.pop_back();
  key.details.push_back({process, static_cast<std::uint32_t>(places_.size())});
  places_.push_back({id, op});
}

// A failure is a reply like any other: until it comes, the operation may have taken effect.
void KeyedHistory::complete(const Entry& entry, Place place) {
  Key& key = keys_[place.key];
  const Operation& operation = key.history.operations()[place.operation];
  Details& details = key.details[place.operation];
  details.reply =
      entry.type == EntryType::ok ? key.model.reply_of(operation.request, entry) : KeyModel::failed;
  details.reply_line = entry.line;
  key.history.receive(place.operation, details.reply, entry.line);
  key.idle_conns.push_back(operation.conn);
}

Decisions KeyedHistory::decide(Budget& budget) {
  std::vector<KeyHistory> histories;
  histories.reserve(keys_.size());
  for (Key& key : keys_) {
    histories.push_back({key.history, key.model});
  }
  return netrefine::decide(histories, budget);
}

}  // namespace netrefine
