#include "lib/platform/log.h"

#include <fcntl.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>
#include <sys/stat.h>
#include <ext/stdio_sync_filebuf.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <iostream>

#include "lib/platform/descriptor.h"
#include "lib/platform/queued_output.h"

namespace takt {
namespace {

constexpr std::size_t kLogCapacity = std::size_t{256} * 1024;
constexpr Duration kLogPatience = std::chrono::seconds(1);
// Short, since the other threads of a process that is known to be broken run on meanwhile.
constexpr Duration kLogPatienceAtAbort = std::chrono::milliseconds(100);

// A QueuedOutput as stdio and iostreams see it. It gets whole lines, unless a writer flushes.
class QueuedStream {
 public:
  explicit QueuedStream(int descriptor) : output_(descriptor, kLogCapacity) {}

  const QueuedOutput& output() const { return output_; }
  FILE* file() const { return file_; }
  std::streambuf* buffer() { return &buffer_; }

 private:
  static ssize_t Take(void* output, const char* bytes, std::size_t size) {
    static_cast<QueuedOutput*>(output)->Add({bytes, size});
    return static_cast<ssize_t>(size);
  }

  FILE* Open() {
    FILE* file = ::fopencookie(&output_, "w", {.write = Take});
    Checked(file == nullptr ? -1 : std::setvbuf(file, line_.data(), _IOLBF, line_.size()), "queue the log");
    return file;
  }

  QueuedOutput output_;
  std::array<char, BUFSIZ> line_{};
  FILE* file_ = Open();
  __gnu_cxx::stdio_sync_filebuf<char> buffer_{file_};
};

// Never freed, since threads that were left behind may log while the process exits.
QueuedStream* queued_errors = nullptr;
QueuedStream* queued_output = nullptr;

void LogToStandardError(spdlog::color_mode colours) {
  spdlog::set_default_logger(std::make_shared<spdlog::logger>(
      "takt", std::make_shared<spdlog::sinks::stderr_color_sink_mt>(colours)));
  spdlog::set_pattern("%H:%M:%S.%e %^%l%$ %v");
}

// Otherwise a device or a socket would be opened under that number, and be sent the log.
void FillClosedStandardDescriptors() {
  for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (::fcntl(descriptor, F_GETFD) < 0) Checked(::open("/dev/null", O_RDWR), "open /dev/null");
  }
}

bool OutputAndErrorsShareAFile() {
  struct stat output{};
  struct stat errors{};
  return ::fstat(STDOUT_FILENO, &output) == 0 && ::fstat(STDERR_FILENO, &errors) == 0 &&
         output.st_dev == errors.st_dev && output.st_ino == errors.st_ino;
}

void AwaitQueuedLines(Duration limit) {
  const auto end = std::chrono::steady_clock::now() + limit;
  for (const QueuedStream* stream : {queued_errors, queued_output})
    stream->output().Flush(end - std::chrono::steady_clock::now());
}

// A failed assertion and an uncaught exception say why just before they abort.
void FlushLogAndAbort(int number) {
  AwaitQueuedLines(kLogPatienceAtAbort);
  std::signal(number, SIG_DFL);
  std::raise(number);
}

}  // namespace

void StartLog() { LogToStandardError(spdlog::color_mode::automatic); }

void QueueLog() {
  FillClosedStandardDescriptors();
  const bool coloured = spdlog::sinks::stderr_color_sink_mt().should_color();
  queued_errors = new QueuedStream(STDERR_FILENO);
  // One queue for one file keeps the order of its lines.
  queued_output = OutputAndErrorsShareAFile() ? queued_errors : new QueuedStream(STDOUT_FILENO);
  stderr = queued_errors->file();
  stdout = queued_output->file();
  std::cerr.rdbuf(queued_errors->buffer());
  std::cerr.unsetf(std::ios::unitbuf);
  std::cerr.tie(nullptr);
  std::clog.rdbuf(queued_errors->buffer());
  std::cout.rdbuf(queued_output->buffer());
  LogToStandardError(coloured ? spdlog::color_mode::always : spdlog::color_mode::never);
  std::atexit(FlushLog);
  std::signal(SIGABRT, FlushLogAndAbort);
}

void FlushLog() {
  std::fflush(stderr);
  std::fflush(stdout);
  if (queued_errors != nullptr) AwaitQueuedLines(kLogPatience);
}

}  // namespace takt
