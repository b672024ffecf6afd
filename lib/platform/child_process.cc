#include "lib/platform/child_process.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <filesystem>

namespace takt {
namespace {

constexpr const char* kParentVariable = "TAKT_PARENT_PID";
constexpr const char* kSocketVariable = "TAKT_SOCKET_FD";

// Safe between fork and exec.
void EndWithParent(pid_t parent) {
  ::prctl(PR_SET_PDEATHSIG, SIGTERM);
  if (::getppid() != parent) ::_exit(1);
}

// Gives the socket an abstract name of the kernel's choice, and returns that as NOTIFY_SOCKET spells it.
std::string BindAnonymously(const Descriptor& socket) {
  sockaddr_un address{.sun_family = AF_UNIX};
  socklen_t size = sizeof address;
  Checked(::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof address.sun_family),
          "bind a socket");
  Checked(::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &size), "name a socket");
  return "@" + std::string(&address.sun_path[1], size - sizeof address.sun_family - 1);
}

std::vector<std::string> ChildEnvironment(std::vector<std::string> variables) {
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const std::string_view name = text.substr(0, text.find('='));
    if (name != "NOTIFY_SOCKET" && name != kParentVariable && name != kSocketVariable)
      variables.emplace_back(text);
  }
  return variables;
}

std::vector<char*> NullTerminated(std::vector<std::string>& texts) {
  std::vector<char*> pointers;
  for (std::string& text : texts) pointers.push_back(text.data());
  pointers.push_back(nullptr);
  return pointers;
}

[[noreturn]] void BecomeChild(pid_t parent, int output, int socket, char* const* argv, char* const* envp) {
  ::setpgid(0, 0);
  sigset_t none;
  sigemptyset(&none);
  ::sigprocmask(SIG_SETMASK, &none, nullptr);
  std::signal(SIGTERM, SIG_DFL);
  std::signal(SIGPIPE, SIG_IGN);  // with its parent gone, a node must still get to write the safe values
  EndWithParent(parent);
  ::dup2(output, STDOUT_FILENO);
  ::dup2(output, STDERR_FILENO);
  if (socket >= 0) ::fcntl(socket, F_SETFD, 0);
  ::execve(argv[0], argv, envp);
  ::_exit(127);
}

}  // namespace

ChildProcess::ChildProcess(const std::vector<std::string>& arguments, const Descriptor* socket)
    : notifications_(
          Checked(::socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), "open a socket")) {
  const pid_t parent = ::getpid();
  std::vector<std::string> words{std::filesystem::read_symlink("/proc/self/exe")};
  words.insert(words.end(), arguments.begin(), arguments.end());
  std::vector<std::string> variables = ChildEnvironment(
      {"NOTIFY_SOCKET=" + BindAnonymously(notifications_), fmt::format("{}={}", kParentVariable, parent)});
  if (socket != nullptr) variables.push_back(fmt::format("{}={}", kSocketVariable, socket->get()));
  const std::vector<char*> argv = NullTerminated(words);
  const std::vector<char*> envp = NullTerminated(variables);

  std::array<int, 2> ends{};
  Checked(::pipe2(ends.data(), O_CLOEXEC), "open a pipe");
  output_ = Descriptor(ends[0]);
  const Descriptor child_end(ends[1]);
  Checked(::fcntl(output_.get(), F_SETFL, O_NONBLOCK), "set up a pipe");
  pid_ = Checked(::fork(), "start a process");
  if (pid_ == 0)
    BecomeChild(parent, child_end.get(), socket != nullptr ? socket->get() : -1, argv.data(), envp.data());
}

ChildProcess::~ChildProcess() {
  if (!Running()) return;
  ::kill(pid_, SIGKILL);
  ::waitpid(pid_, nullptr, 0);
}

void ChildProcess::Signal(int number) {
  if (Running()) ::kill(pid_, number);
}

bool ChildProcess::Ready() {
  std::array<char, 512> message{};
  for (ssize_t size = 0;
       !ready_ && (size = ::recv(notifications_.get(), message.data(), message.size(), 0)) > 0;) {
    ready_ = std::string_view(message.data(), static_cast<std::size_t>(size)).find("READY=1") !=
             std::string_view::npos;
  }
  return ready_;
}

bool ChildProcess::Running() {
  int status = 0;
  if (!status_ && ::waitpid(pid_, &status, WNOHANG) != 0) status_ = status;
  return !status_;
}

std::string ChildProcess::DescribeEnd() const {
  const int status = status_.value_or(0);
  return WIFSIGNALED(status) ? fmt::format("was killed by signal {}", WTERMSIG(status))
                             : fmt::format("exited with status {}", WEXITSTATUS(status));
}

std::vector<std::string> ChildProcess::TakeLines() {
  std::array<char, 1 << 16> bytes;  // all that a pipe holds
  const ssize_t size = ::read(output_.get(), bytes.data(), bytes.size());
  if (size > 0) partial_line_.append(bytes.data(), static_cast<std::size_t>(size));
  std::vector<std::string> lines;
  for (std::size_t end = 0; (end = partial_line_.find('\n')) != std::string::npos;
       partial_line_.erase(0, end + 1)) {
    lines.push_back(partial_line_.substr(0, end));
  }
  return lines;
}

void FollowParent() {
  if (const char* parent = std::getenv(kParentVariable)) EndWithParent(std::atoi(parent));
}

Descriptor InheritedSocket() {
  const char* number = std::getenv(kSocketVariable);
  return number != nullptr ? Descriptor(std::atoi(number)) : Descriptor();
}

}  // namespace takt
