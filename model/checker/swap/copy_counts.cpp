#include "model/checker/swap/copy_counts.hpp"

#include <algorithm>

#include "model/checker/swap/history.hpp"

namespace netrefine {

CopyCounts::CopyCounts(const Position& position, const SwapMessages& messages, Budget& budget)
    : position_(position),
      messages_(messages),
      budget_(budget),
      first_stored_(position.state()),
      spare_(messages.count()),
      readers_left_(messages.count()),
      only_reader_(messages.count(), none) {
  count_messages();
  deadlines_.emplace(position, readers_left_, first_stored_);
  if (partial_.empty()) return;
  for (const std::int32_t spare : spare_) {
    ever_spare_.push_back(spare > 0 || first_stored_ == unknown_store);
  }
  for (Time time = 0, latest = 0; time < position.horizon(); ++time) {
    latest = std::max(latest, position.sent(position.sighted(time)));
    latest_sent_.push_back(latest);
  }
}

void CopyCounts::count_messages() {
  for (OperationIndex op = 0; op < position_.size(); ++op) {
    ++spare_[position_.request(op)];
    const Id reply = position_.reply(op);
    if (SwapMessages::is_part(reply)) partial_.insert(partial_.end(), op);
    if (!SwapMessages::is_whole(reply)) continue;
    --spare_[reply];
    only_reader_[reply] = ++readers_left_[reply] == 1 ? op : none;
  }
  // A message that came back more often than it was sent must be what the store began with.
  for (Id message = 0; first_stored_ == unknown_store && message < spare_.size(); ++message) {
    if (spare_[message] < 0) first_stored_ = message;
  }
  if (first_stored_ != unknown_store) ++spare_[first_stored_];
}

bool CopyCounts::after_step() {
  count_last_step(+1);
  if (SwapMessages::is_part(position_.reply(position_.last_taken()))) {
    partial_.erase(position_.last_taken());
  }
  const Id replaced = last_replaced();
  return replaced == unknown_store || (deadlines_->after_step(replaced) && spare_[replaced] >= 0);
}

void CopyCounts::before_undo() {
  count_last_step(-1);
  if (SwapMessages::is_part(position_.reply(position_.last_taken()))) {
    partial_.insert(position_.last_taken());
  }
  if (const Id replaced = last_replaced(); replaced != unknown_store) {
    deadlines_->before_undo(replaced);
  }
}

// A whole reply tells even what an unknown store held.
Id CopyCounts::last_replaced() const {
  const Id reply = position_.reply(position_.last_taken());
  return SwapMessages::is_whole(reply) ? reply : replaced_at(position_.steps().size() - 1);
}

// A whole reply takes away a copy and a reader together, unless it reads an unknown store.
void CopyCounts::count_last_step(int sign) {
  const Id reply = position_.reply(position_.last_taken());
  const Id replaced = replaced_at(position_.steps().size() - 1);
  if (SwapMessages::is_whole(reply)) {
    readers_left_[reply] -= sign;
    spare_[reply] += sign;
  }
  if (replaced != unknown_store) spare_[replaced] -= sign;
}

bool CopyCounts::can_still_be_read(std::size_t depth) const {
  const Id stored = position_.state_at(depth);
  if (stored == unknown_store || has_whole_readers(stored)) return true;
  if (partial_.empty() || !ever_spare_[stored]) return false;
  const Time gone = gone_by(depth);
  for (const OperationIndex op : partial_) {
    budget_.spend();
    if (position_.sent(op) > gone) break;
    if (messages_.fits(position_.reply(op), stored)) return true;
  }
  return false;
}

// The first sighting of a swap that must follow the one at this depth, or the horizon.
Time CopyCounts::gone_by(std::size_t depth) const {
  if (depth == 0) return 0;
  const Time deadline = position_.deadline(position_.steps()[depth - 1].operation);
  return std::ranges::upper_bound(latest_sent_, deadline) - latest_sent_.begin();
}

}  // namespace netrefine
