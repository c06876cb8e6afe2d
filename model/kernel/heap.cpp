#include "model/kernel/heap.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <new>
#include <system_error>

#include "model/kernel/fault.hpp"

namespace netrefine {
namespace {

constexpr std::size_t heap_bytes = 4096;
constexpr std::size_t guard_bytes = std::size_t{1} << 20;  // on each side
constexpr std::size_t mapped_bytes = heap_bytes + 2 * guard_bytes;
constexpr std::size_t gap_bytes = 32;  // at least, around each block; also their alignment
constexpr char poison = '\xa5';        // as a pointer it leads nowhere, as a length it is huge

// Only a hint. Where it is taken, a pointer that leaks into a trace is the same on every run.
constexpr std::uint64_t preferred_address = 0x2000'0000'0000;

std::size_t next_offset_after(std::size_t end) {
  return (end + 2 * gap_bytes - 1) / gap_bytes * gap_bytes;
}

char* map_between_guards() {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): mmap takes its hint as a pointer.
  void* const hint = reinterpret_cast<void*>(preferred_address);
  void* const mapping = mmap(hint, mapped_bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping != MAP_FAILED) {
    char* const bytes = static_cast<char*>(mapping) + guard_bytes;
    if (mprotect(bytes, heap_bytes, PROT_READ | PROT_WRITE) == 0) return bytes;
  }
  if (errno == ENOMEM) throw std::bad_alloc();
  throw std::system_error(errno, std::generic_category(), "cannot map the simulated heap");
}

}  // namespace

Heap::Heap() : bytes_(map_between_guards()) {
  restore({});
}
Heap::~Heap() {
  munmap(bytes_ - guard_bytes, mapped_bytes);
}

void* Heap::allocate(std::size_t size) {
  std::size_t offset = next_offset_after(0);
  auto next = blocks_.begin();
  for (; next != blocks_.end() && next_offset_after(offset + size) > next->offset; ++next) {
    offset = next_offset_after(next->end());
  }
  if (size > heap_bytes || offset + size + gap_bytes > heap_bytes) {
    throw Fault(Fault::bad_memory, "the server asks for " + std::to_string(size) +
                                       " more bytes, and the simulated heap is too small");
  }
  blocks_.insert(next, {static_cast<std::uint16_t>(offset), static_cast<std::uint16_t>(size)});
  return bytes_ + offset;
}

void Heap::release(void* block) {
  if (block == nullptr) return;
  const auto found = std::ranges::find(blocks_, offset_of(block), &Block::offset);
  if (found == blocks_.end()) {
    throw Fault(Fault::bad_memory, "the server frees memory that is not an allocated block");
  }
  std::memset(block, poison, found->size);
  blocks_.erase(found);
}

void Heap::require_buffer(const void* buffer, std::size_t size) const {
  const std::size_t offset = offset_of(buffer);
  const auto holds_it = [&](const Block& block) {
    return offset >= block.offset && offset <= block.end() && size <= block.end() - offset;
  };
  if (offset >= heap_bytes || std::ranges::any_of(blocks_, holds_it)) return;
  throw Fault(Fault::bad_call, "the server passes a buffer of " + std::to_string(size) +
                                   " bytes that does not lie within an allocated block");
}

void Heap::save(std::string& image) const {
  std::size_t end = 0;
  for (const Block& block : blocks_) {
    require_poison(end, block.offset);
    image.append(reinterpret_cast<const char*>(&block), sizeof block);
    image.append(bytes_ + block.offset, block.size);
    end = block.end();
  }
  require_poison(end, heap_bytes);
}

void Heap::restore(std::string_view image) {
  std::memset(bytes_, poison, heap_bytes);
  blocks_.clear();
  while (!image.empty()) {
    Block& block = blocks_.emplace_back();
    std::memcpy(&block, image.data(), sizeof block);
    std::memcpy(bytes_ + block.offset, image.data() + sizeof block, block.size);
    image.remove_prefix(sizeof block + block.size);
  }
}

// A pointer below the heap wraps round to a huge offset.
std::size_t Heap::offset_of(const void* pointer) const {
  return reinterpret_cast<std::uintptr_t>(pointer) - reinterpret_cast<std::uintptr_t>(bytes_);
}

void Heap::require_poison(std::size_t from, std::size_t to) const {
  static const std::string untouched(heap_bytes, poison);
  if (std::memcmp(bytes_ + from, untouched.data(), to - from) == 0) return;
  throw Fault(Fault::bad_memory, "the server wrote outside the blocks that it has allocated");
}

}  // namespace netrefine
