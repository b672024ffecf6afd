#include "lib/platform/confined_process.h"

#include <fcntl.h>
#include <gtest/gtest.h>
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

}  // namespace
}  // namespace takt
