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

TEST(BlockLibrary, StringsAndTimersAllocateNothing) {
  const Bench bench(R"(
text:
  type: st
  code: |
    VAR s : string; t : time; x : lreal; END_VAR
    s := CONCAT(TO_STRING(DT#2024-02-29-13:30:00 + now()), TO_STRING(now()), TO_STRING(x));
    t := STRING_TO_TIME(TO_STRING(t + dt()));
    x := STRING_TO_LREAL(TO_STRING(SIN(x + FIND(REPLACE(s, 'a', 1, 2), 'a'))));
app:
  type: iec61499
  network: {start: E_RESTART, tick: {fb: E_CYCLE, with: {DT: T#30ms}}, count: E_CTU}
  connections: [start.COLD -> tick.START, tick.EO -> count.CU])");
  std::vector<Value> memory = bench.memory();
  const std::size_t after_loading = allocations_so_far;
  memory[MemoryLayout::kDtSlot] = Value::Time(bench.period);
  for (int k = 0; k < 100; ++k) {
    memory[MemoryLayout::kNowSlot] = Value::Time(k * bench.period);
    ASSERT_FALSE(bench.network().Run(memory));
  }
  EXPECT_EQ(allocations_so_far, after_loading);
}

}  // namespace
}  // namespace takt
