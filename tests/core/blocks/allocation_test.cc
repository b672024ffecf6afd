#include <cstdlib>
#include <new>

#include "tests/core/blocks/bench.h"

namespace {
thread_local std::size_t allocations_so_far = 0;
}  // namespace

void* operator new(std::size_t size) {
  ++allocations_so_far;
  if (void* block = std::malloc(size)) return block;
  throw std::bad_alloc();
}
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  ++allocations_so_far;
  return std::malloc(size);
}
void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { std::free(block); }

namespace takt {
namespace {

TEST(BlockLibrary, NoBlockAllocatesAfterLoading) {
  for (const auto& [name, type] : PureEnvironment().catalog.blocks) {
    const std::size_t before_loading = allocations_so_far;
    const Bench bench(type->example);
    std::vector<Value> memory = bench.memory();
    const std::size_t after_loading = allocations_so_far;
    ASSERT_GT(after_loading, before_loading);
    memory[MemoryLayout::kDtSlot] = Value::Time(bench.period);
    for (int k = 0; k < 100; ++k) {
      memory[MemoryLayout::kNowSlot] = Value::Time(k * bench.period);
      bench.network().Run(memory);
    }
    EXPECT_EQ(allocations_so_far, after_loading) << name;
  }
}

}  // namespace
}  // namespace takt
