// A queue of distinct values leaves no choice that matters: dequeue as soon as possible, and
// enqueue as late as possible, after only those values that have to come out first.
#include <algorithm>
#include <utility>

#include "model/checker/earliest_left.hpp"
#include "model/checker/guide.hpp"
#include "model/checker/specification.hpp"

namespace netrefine {
namespace {

// A value is called lost if no reply shows it coming out. The nth lost value to be enqueued is
// taken out, if at all, by the nth unanswered dequeue.
class QueueGuide : public Guide {
 public:
  explicit QueueGuide(const Position& position) : position_(position) {}

  // False if this is no history for this guide.
  bool read_effects(Specification& specification) {
    const std::vector<Id> initial = specification.initial_values();
    if (initial.size() != 1 || initial[0] == none) return false;
    std::vector<Effect> effects;
    for (OperationIndex op = 0; op < position_.size(); ++op) {
      const OperationIndex next = position_.next_on_conn(op);
      if (next != none && position_.sent(next) <= position_.deadline(op)) return false;
      effects.clear();
      specification.effects(position_.request(op), position_.reply(op), effects);
      if (effects.size() > 1 ||
          !add(op, effects.empty() ? changes(Change::nothing, none) : effects[0]))
        return false;
    }
    for (const Passage& passage : passages_) {
      if (passage.in != none && passage.out != none)
        awaited_.add(position_.deadline(passage.out), passage.in);
    }
    awaited_.sort();
    return true;
  }

  bool first_moves(std::vector<Move>& moves) override {
    OperationIndex op = next_dequeue();
    if (!is_ready(op)) op = next_for(position_.sighted(position_.now()));
    if (is_ready(op)) moves.push_back({op});
    return true;
  }

  bool after_step() override {
    const OperationIndex op = position_.last_taken();
    if (kinds_[op].change == Change::enqueue) {
      enqueued_.push_back(op);
      lost_in_ += dequeue_of(op) == none;
    } else if (kinds_[op].change == Change::dequeue) {
      lost_out_ += dequeue_of(enqueued_[head_++]) == none;
    }
    return true;
  }

  void before_undo() override {
    const OperationIndex op = position_.last_taken();
    if (kinds_[op].change == Change::enqueue) {
      enqueued_.pop_back();
      lost_in_ -= dequeue_of(op) == none;
      if (dequeue_of(op) != none) awaited_.put_back(position_.deadline(dequeue_of(op)), op);
    } else if (kinds_[op].change == Change::dequeue) {
      lost_out_ -= dequeue_of(enqueued_[--head_]) == none;
    } else if (kinds_[op].change == Change::find_empty) {
      find_empty_.put_back(position_.sent(op), op);
    }
  }

 private:
  struct Kind {
    Change change;
    Id value;
  };
  struct Passage {
    OperationIndex in = none;
    OperationIndex out = none;  // the first to be answered; a second will never fit
  };

  bool add(OperationIndex op, const Effect& effect) {
    if (effect.depends || effect.reads != none) return false;
    kinds_.push_back({effect.change, effect.value});
    const bool answered = position_.reply(op) != none;
    if (effect.change == Change::nothing) return true;
    if (effect.change == Change::find_empty) {
      find_empty_.add(position_.sent(op), op);
      return true;
    }
    if (effect.change == Change::dequeue && effect.value == none) {
      unanswered_dequeues_.push_back(op);
      return !answered;
    }
    if (effect.change != Change::enqueue && effect.change != Change::dequeue) return false;
    if (effect.value >= passages_.size()) passages_.resize(effect.value + std::size_t{1});
    Passage& passage = passages_[effect.value];
    if (effect.change == Change::enqueue) return std::exchange(passage.in, op) == none;
    if (passage.out == none || position_.deadline(op) < position_.deadline(passage.out))
      passage.out = op;
    return answered;
  }

  bool is_ready(OperationIndex op) const { return op != none && position_.is_ready(op); }
  OperationIndex dequeue_of(OperationIndex enqueue) const {
    return passages_[kinds_[enqueue].value].out;
  }
  OperationIndex dequeue_of(OperationIndex enqueue, std::size_t lost_before) const {
    if (dequeue_of(enqueue) != none) return dequeue_of(enqueue);
    return lost_before < unanswered_dequeues_.size() ? unanswered_dequeues_[lost_before] : none;
  }

  OperationIndex next_dequeue() {
    if (head_ == enqueued_.size()) return find_empty_.find(position_).operation;
    return dequeue_of(enqueued_[head_], lost_out_);
  }

  // What must be done for the operation whose deadline has come.
  OperationIndex next_for(OperationIndex urgent) {
    const auto [change, value] = kinds_[urgent];
    if (change == Change::nothing) return urgent;
    if (change == Change::dequeue && head_ == enqueued_.size()) return passages_[value].in;
    if (change != Change::enqueue) return none;
    const OperationIndex out = dequeue_of(urgent, lost_in_);
    const auto [out_by, ahead] = awaited_.find(position_);
    const bool must_follow = out_by < (out == none ? none : position_.sent(out));
    // If that one is not yet sent, all is lost. Going on shows where that first appears.
    return must_follow && is_ready(ahead) ? ahead : urgent;
  }

  const Position& position_;
  std::vector<Kind> kinds_;        // of each operation
  std::vector<Passage> passages_;  // of each value
  std::vector<OperationIndex> unanswered_dequeues_;
  EarliestLeft awaited_;     // enqueues, by the deadlines of their dequeues
  EarliestLeft find_empty_;  // by when sent
  std::vector<OperationIndex> enqueued_;
  std::size_t head_ = 0;
  std::size_t lost_in_ = 0;
  std::size_t lost_out_ = 0;
};

}  // namespace

std::unique_ptr<Guide> queue_guide(const Position& position, Specification& specification) {
  auto guide = std::make_unique<QueueGuide>(position);
  if (!guide->read_effects(specification)) return nullptr;
  return guide;
}

}  // namespace netrefine
