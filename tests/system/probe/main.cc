// takt, with blocks that misbehave and a hook that aborts when a real-time thread allocates.
#include <unistd.h>

#include <cstdlib>
#include <string_view>

#include "cli/command.h"
#include "cli/environment.h"
#include "core/blocks/block.h"
#include "lib/platform/real_time.h"

namespace takt {
namespace {

void CheckAllocation() {
  if (!OnRealTimePath()) return;
  constexpr std::string_view kMessage = "allocation on the real-time path\n";
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, kMessage.data(), kMessage.size());
  std::abort();
}

// Takes `time` of the wall clock, optionally allocates, and gives 1.
class Burn final : public Block {
 public:
  explicit Burn(BlockSetup& setup)
      : time_(setup.Slot("time")), allocates_(setup.Slot("allocates")), out_(setup.Slot("out")) {}

  Fault Run(Memory memory) const noexcept override {
    const auto end = std::chrono::steady_clock::now() + memory[time_].time();
    while (std::chrono::steady_clock::now() < end) {
    }
    if (memory[allocates_].boolean()) {
      void* volatile block = ::operator new(8);
      ::operator delete(block);
    }
    memory[out_] = Value::Real(1);
    return {};
  }
  std::optional<std::uint64_t> MaxSteps() const override { return std::nullopt; }

 private:
  Index time_;
  Index allocates_;
  Index out_;
};

Environment ProbeEnvironment() {
  Environment environment = cli::HostEnvironment();
  AddBlockType(environment.catalog,
               {.name = "burn",
                .outputs = {{"out"}},
                .parameters = {{"time", Type::kTime, "", kRequired}, {"allocates", Type::kBool, "", "false"}},
                .make = [](BlockSetup& setup) { return std::make_unique<Burn>(setup); }});
  return environment;
}

}  // namespace
}  // namespace takt

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved.
extern "C" {
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
void __sanitizer_malloc_hook(const volatile void* /*block*/, std::size_t /*size*/) {
  takt::CheckAllocation();
}
#else
// The program's own definitions take the place of glibc's in every library too.
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_realloc(void* block, std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);
void __libc_free(void* block);

void* malloc(std::size_t size) noexcept {
  takt::CheckAllocation();
  return __libc_malloc(size);
}
void* calloc(std::size_t count, std::size_t size) noexcept {
  takt::CheckAllocation();
  return __libc_calloc(count, size);
}
void* realloc(void* block, std::size_t size) noexcept {
  takt::CheckAllocation();
  return __libc_realloc(block, size);
}
void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  takt::CheckAllocation();
  return __libc_memalign(alignment, size);
}
void free(void* block) noexcept {
  if (block != nullptr) takt::CheckAllocation();
  __libc_free(block);
}
#endif
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

int main(int argc, char** argv) { return takt::cli::Main(argc, argv, takt::ProbeEnvironment()); }
