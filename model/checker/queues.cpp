#include "model/checker/queues.hpp"

#include "model/checker/position.hpp"

namespace netrefine {
namespace {

constexpr std::uint64_t hash_base = 0x9e3779b97f4a7c15;

}  // namespace

Id Queues::push(Id queue, Id value) {
  const Queue before = queues_[queue];
  const Element& previous = elements_[before.last];
  const Element& skipped = elements_[previous.skip];
  const bool doubles =
      previous.depth - skipped.depth == skipped.depth - elements_[skipped.skip].depth;
  append_in_huge_pages(
      elements_, {value, previous.depth + 1, before.last, doubles ? skipped.skip : before.last});
  if (before.size == powers_.size()) powers_.push_back(powers_.back() * hash_base);
  const auto last = static_cast<std::uint32_t>(elements_.size() - 1);
  const Id id =
      intern({last, before.size + 1, before.hash * hash_base + scramble(value + std::uint64_t{1})});
  if (queues_[id].last != last) elements_.pop_back();
  return id;
}

Id Queues::front(Id queue) const {
  const Element* element = &elements_[queues_[queue].last];
  const std::uint32_t depth = element->depth - queues_[queue].size + 1;
  while (element->depth > depth) {
    element =
        &elements_[elements_[element->skip].depth >= depth ? element->skip : element->previous];
  }
  return element->value;
}

Id Queues::pop(Id queue) {
  const auto [last, size, hash] = queues_[queue];
  if (size == 1) return empty;
  return intern(
      {last, size - 1, hash - scramble(front(queue) + std::uint64_t{1}) * powers_[size - 1]});
}

Id Queues::intern(Queue queue) {
  const Id id = ids_.intern(scramble(queue.hash), static_cast<Id>(queues_.size()),
                            [&](Id other) { return equal(queues_[other], queue); });
  if (id == queues_.size()) append_in_huge_pages(queues_, queue);
  return id;
}

bool Queues::equal(Queue a, Queue b) const {
  if (a.hash != b.hash || a.size != b.size) return false;
  for (; a.size > 0 && a.last != b.last; --a.size) {
    if (elements_[a.last].value != elements_[b.last].value) return false;
    a.last = elements_[a.last].previous;
    b.last = elements_[b.last].previous;
  }
  return true;
}

}  // namespace netrefine
