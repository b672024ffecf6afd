#include "lib/platform/confined_process.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include <cstdlib>

namespace takt {
namespace {

constexpr Duration kConfinedPatience = std::chrono::seconds(30);

TEST(ConfinedProcess, ItsMessagesComeInOrderUntilItCrashes) {
  ConfinedProcess process([](const ConfinedProcess::Send& send) {
    send("");
    send(std::string(1'000'000, 'x'));
    std::abort();
  });
  EXPECT_EQ(process.Receive(kConfinedPatience), "");
  EXPECT_EQ(process.Receive(kConfinedPatience), std::string(0xFFFF, 'x'));
  EXPECT_EQ(process.Receive(kConfinedPatience), std::nullopt);
}

TEST(ConfinedProcess, OneThatHangsIsGivenUp) {
  ConfinedProcess process([](const ConfinedProcess::Send& send) {
    const auto end = std::chrono::steady_clock::now() + kConfinedPatience;
    while (std::chrono::steady_clock::now() < end) {
    }
    send("late");
  });
  EXPECT_EQ(process.Receive(std::chrono::milliseconds(20)), std::nullopt);
}

TEST(ConfinedProcess, ItCanNeitherOpenAFileNorWriteToOneThatIsOpen) {
  if (::prctl(PR_GET_SECCOMP) < 0) GTEST_SKIP() << "there are no seccomp filters here";
  const Descriptor sink(::open("/dev/null", O_WRONLY | O_CLOEXEC));
  const std::vector<std::function<long()>> attempts{[] { return ::open("/dev/null", O_RDONLY | O_CLOEXEC); },
                                                    [&] { return ::write(sink.get(), "x", 1); }};
  for (const auto& attempt : attempts) {
    ConfinedProcess process([&](const ConfinedProcess::Send& send) {
      send("before");
      send(std::to_string(attempt()));
    });
    EXPECT_EQ(process.Receive(kConfinedPatience), "before");
    EXPECT_EQ(process.Receive(kConfinedPatience), std::nullopt);
  }
}

TEST(ConfinedProcess, ItCanReadAnOpenFileAndMapMemoryButNotMapTheFile) {
  if (::prctl(PR_GET_SECCOMP) < 0) GTEST_SKIP() << "there are no seccomp filters here";
  const Descriptor zeros(::open("/dev/zero", O_RDONLY | O_CLOEXEC));
  ConfinedProcess process([&](const ConfinedProcess::Send& send) {
    void* page = ::mmap(nullptr, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    send(std::to_string(::pread(zeros.get(), page, 1, 0)));
    send(::mmap(nullptr, 1, PROT_READ, MAP_PRIVATE, zeros.get(), 0) == MAP_FAILED ? "refused" : "mapped");
  });
  EXPECT_EQ(process.Receive(kConfinedPatience), "1");
  EXPECT_EQ(process.Receive(kConfinedPatience), std::nullopt);
}

}  // namespace
}  // namespace takt
