#include "lib/platform/queued_output.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <spdlog/spdlog.h>

#include <array>
#include <iostream>
#include <sstream>

#include "lib/platform/descriptor.h"
#include "lib/platform/log.h"
#include "lib/platform/patience.h"

namespace takt {
namespace {

using namespace std::chrono_literals;

struct LogPipe {
  LogPipe() {
    std::array<int, 2> ends{};
    Checked(::pipe2(ends.data(), O_NONBLOCK), "open a pipe");
    reader = Descriptor(ends[0]);
    writer = Descriptor(ends[1]);
  }

  // With empty lines. From then on a write to it waits.
  void Fill(int flags = 0) const {
    while (::write(writer.get(), "\n", 1) == 1) {
    }
    ::fcntl(writer.get(), F_SETFL, flags);
  }

  std::vector<std::string> LinesOf(const QueuedOutput& output) const {
    std::stringstream text;
    AwaitUpTo(30s, [&] {
      const bool all = output.Flush(0s);
      std::array<char, 4096> bytes{};
      for (ssize_t size = 0; (size = ::read(reader.get(), bytes.data(), bytes.size())) > 0;)
        text.write(bytes.data(), size);
      return all;
    });
    std::vector<std::string> lines;
    for (std::string line; std::getline(text, line);) {
      if (!line.empty()) lines.push_back(line);
    }
    return lines;
  }

  Descriptor reader;
  Descriptor writer;
};

TEST(QueuedOutput, KeepsEveryLineAndTheirOrderWhileTheyFit) {
  for (const int flags : {0, O_NONBLOCK}) {
    const LogPipe pipe;
    pipe.Fill(flags);
    QueuedOutput output(pipe.writer.get(), 10'000);
    std::vector<std::string> lines;
    for (int i = 0; i < 1000; ++i) output.Add(lines.emplace_back(std::to_string(i)) + "\n");
    EXPECT_FALSE(output.Flush(50ms));
    EXPECT_EQ(pipe.LinesOf(output), lines);
    EXPECT_FALSE(output.has_dropped());
  }
}

TEST(QueuedOutput, SaysHowManyLinesItDroppedWhereTheyAreMissing) {
  const LogPipe pipe;
  pipe.Fill();
  QueuedOutput output(pipe.writer.get(), 100);
  for (int i = 0; i < 1000; ++i) output.Add(fmt::format("{}\n", i));
  int next = 0;
  for (const std::string& line : pipe.LinesOf(output)) {
    if (line.starts_with("takt: the log could not be written, and ")) {
      next += std::stoi(line.substr(line.find("and ") + 4));
    } else {
      EXPECT_EQ(line, std::to_string(next++));
    }
  }
  EXPECT_EQ(next, 1000);
  EXPECT_TRUE(output.has_dropped());
  output.Add("again\n");
  EXPECT_THAT(pipe.LinesOf(output), ::testing::ElementsAre("again"));
}

TEST(QueuedOutput, CountsWhatABrokenPipeRefusesAndRaisesNoSignal) {
  LogPipe broken;
  broken.reader = Descriptor();
  QueuedOutput output(broken.writer.get(), 100);
  output.Add("one\ntwo\n");
  ASSERT_TRUE(output.Flush(30s));
  const LogPipe mended;
  ::dup2(mended.writer.get(), broken.writer.get());
  output.Add("three\n");
  EXPECT_THAT(
      mended.LinesOf(output),
      ::testing::ElementsAre("takt: the log could not be written, and 2 lines were dropped here", "three"));
}

// As a service and its plugins may.
void LogInEveryWay() {
  spdlog::warn("one");
  std::fputs("two\n", stderr);
  std::cerr << "three" << '\n';
  std::printf("four\n");
  std::cout << "five";
}

TEST(QueuedLogDeathTest, TheLastLinesAreWrittenAtTheExitInTheirOrder) {
  const auto run = [] {
    ::dup2(STDERR_FILENO, STDOUT_FILENO);
    QueueLog();
    LogInEveryWay();
    std::exit(0);
  };
  EXPECT_EXIT(run(), ::testing::ExitedWithCode(0), "warning one\ntwo\nthree\nfour\nfive");
}

TEST(QueuedLogDeathTest, TheReasonForAnAbortIsWritten) {
  const auto run = [] {
    QueueLog();
    std::fputs("the reason\n", stderr);
    std::abort();
  };
  EXPECT_EXIT(run(), ::testing::KilledBySignal(SIGABRT), "the reason");
}

TEST(QueuedLogDeathTest, NeitherLoggingNorTheExitWaitsForAReader) {
  const auto run = [] {
    ::alarm(30);
    const LogPipe pipe;
    pipe.Fill();
    for (const int descriptor : {STDOUT_FILENO, STDERR_FILENO}) ::dup2(pipe.writer.get(), descriptor);
    QueueLog();
    for (int i = 0; i < 20'000; ++i) LogInEveryWay();
    std::exit(0);
  };
  EXPECT_EXIT(run(), ::testing::ExitedWithCode(0), "");
}

}  // namespace
}  // namespace takt
