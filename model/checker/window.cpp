#include "model/checker/window.hpp"

#include <map>
#include <tuple>

namespace netrefine {

Window::Window(const Position& whole, Specification& specification, Time from, Time to)
    : specification_(specification) {
  if (specification.initial_values().size() != 1) return;
  const OperationIndex write = first_write(whole, from, to);
  is_usable_ = write != none && copy(whole, write, to);
}

const std::vector<Effect>& Window::effects_in_whole(const Position& whole, OperationIndex op) {
  effects_.clear();
  specification_.effects(whole.request(op), whole.reply(op), effects_);
  return effects_;
}

OperationIndex Window::first_write(const Position& whole, Time from, Time to) {
  for (Time time = from; time < to; ++time) {
    const std::vector<Effect>& effects = effects_in_whole(whole, whole.sighted(time));
    if (!effects.empty() && effects[0].change == Change::write) return whole.sighted(time);
  }
  return none;
}

// Each operation gets a connection of its own. One that is answered after `to` keeps the effect
// that its reply gives it.
bool Window::copy(const Position& whole, OperationIndex write, Time to) {
  const Time start = whole.sent(write);
  std::map<std::tuple<Id, Change, Id>, Id> request_ids;
  std::map<Time, OperationIndex> replies;  // that are still to come
  const auto receive_before = [&](Time time) {
    for (; !replies.empty() && replies.begin()->first < time; replies.erase(replies.begin())) {
      history_.receive(replies.begin()->second, 0, 0);
      times_.push_back(replies.begin()->first);
    }
  };
  for (OperationIndex op = 0; op < whole.size() && whole.sent(op) < to; ++op) {
    if (whole.deadline(op) < start || effects_in_whole(whole, op).empty()) continue;
    const Effect& effect = effects_[0];
    if (effect.change > Change::append) return false;
    const Id read = whole.sent(op) > whole.deadline(write) ? effect.reads : none;
    if (read == none && effect.change == Change::nothing) continue;
    const auto [request, is_new] =
        request_ids.try_emplace({read, effect.change, effect.value}, requests_.size());
    if (is_new) requests_.push_back(reads(read, effect.change, effect.value));
    receive_before(whole.sent(op));
    const auto conn = static_cast<std::uint32_t>(history_.operations().size());
    const OperationIndex copied = history_.send(conn, request->second, 0);
    if (whole.sent(op) >= start) replies.emplace(whole.deadline(op), copied);
  }
  receive_before(to);
  return true;
}

void Window::effects(Id request, Id /*reply*/, std::vector<Effect>& promised) {
  promised.push_back(requests_[request]);
}

}  // namespace netrefine
