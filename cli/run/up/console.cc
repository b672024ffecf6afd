#include "cli/run/up/console.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>

namespace takt::cli {
namespace {

// A closed terminal is no reason to stop a plant, so failures are ignored.
void WriteToConsole(const std::string& text) {
  std::fputs(text.c_str(), stderr);
  std::fflush(stderr);  // the live line has no end
}

}  // namespace

Console::Console() : terminal_(::isatty(STDERR_FILENO) == 1) {}

void Console::Say(const std::string& line) {
  WriteToConsole(shown_.empty() ? line + "\n" : "\r\033[K" + line + "\n" + shown_);
}

void Console::ShowLive(const std::string& line) {
  due_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(terminal_ ? 250 : 2000);
  if (!terminal_) {
    Say(line);
    return;
  }
  winsize size{};
  const bool known = ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0;
  shown_ =
      line.substr(0, known ? size.ws_col - 1U : std::string::npos);  // a line that wraps cannot be redrawn
  WriteToConsole("\r\033[K" + shown_);
}

void Console::Erase() {
  if (!shown_.empty()) WriteToConsole("\r\033[K");
  shown_.clear();
}

}  // namespace takt::cli
