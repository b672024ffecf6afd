#include "sim/verify/verifier.h"

#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <fstream>
#include <list>
#include <utility>

#include "lib/platform/file.h"
#include "lib/platform/stop_signals.h"
#include "sim/verify/spin.h"

namespace takt {
namespace {

class ScratchFolder {
 public:
  ScratchFolder() {
    std::string name = (std::filesystem::temp_directory_path() / "takt-verify-XXXXXX").string();
    if (::mkdtemp(name.data()) == nullptr)
      throw std::runtime_error(fmt::format("cannot make {}: {}", name, ErrorText()));
    path_ = std::filesystem::absolute(name);
  }
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

// Lets signals end the process again, once the searches and their folder are gone.
class SignalMaskKeeper {
 public:
  SignalMaskKeeper() { pthread_sigmask(SIG_SETMASK, nullptr, &mask_); }
  ~SignalMaskKeeper() { pthread_sigmask(SIG_SETMASK, &mask_, nullptr); }
  SignalMaskKeeper(const SignalMaskKeeper&) = delete;
  SignalMaskKeeper& operator=(const SignalMaskKeeper&) = delete;

 private:
  sigset_t mask_{};
};

// The child process that searches for one violation.
class SearchProcess {
 public:
  SearchProcess(const Spin& spin, const Question& question, const std::filesystem::path& folder,
                PropertyVerdict& verdict)
      : report_(folder / (question.property.name + ".report")),
        path_(folder / (question.property.name + ".path")),
        verdict_(verdict) {
    void* page = ::mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    Checked(page == MAP_FAILED ? -1 : 0, "share memory with a search");
    shared_ = new (page) Shared;
    std::fflush(nullptr);
    const pid_t parent = ::getpid();
    child_ = Checked(::fork(), "start a search");
    if (child_ == 0) Search(spin, question, parent);
    verdict_.kind = PropertyVerdict::Kind::kSearching;
  }
  ~SearchProcess() {
    Kill();
    ::munmap(shared_, sizeof(Shared));
  }
  SearchProcess(const SearchProcess&) = delete;
  SearchProcess& operator=(const SearchProcess&) = delete;

  // Returns whether the verdict is in.
  bool Tend(const SearchLimits& limits) {
    int status = 0;
    const bool ended = ::waitpid(child_, &status, WNOHANG) == child_;
    verdict_.took = std::chrono::steady_clock::now() - started_;
    verdict_.steps = shared_->steps;
    if (ended) {
      child_ = 0;
      Conclude(status);
    } else if (verdict_.took > limits.time) {
      GiveUp(fmt::format("the time limit of {} was reached", FormatDuration(limits.time)));
    } else if (ResidentBytes() > limits.memory_bytes) {
      GiveUp(fmt::format("the memory limit of {} MB was reached", limits.memory_bytes / 1'000'000));
    }
    return child_ == 0;
  }

  void GiveUp(std::string why) {
    Kill();
    verdict_.kind = PropertyVerdict::Kind::kUndecided;
    verdict_.why = std::move(why);
  }

 private:
  struct Shared {
    std::atomic<std::uint64_t> steps{0};
    std::atomic<bool> violated{false};
    std::atomic<bool> premise_occurred{false};
    std::atomic<bool> answer_outstanding{false};
  };

  [[noreturn]] void Search(const Spin& spin, const Question& question, pid_t parent) const {
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (::getppid() != parent || ::chdir(report_.parent_path().c_str()) != 0 ||
        std::freopen(report_.c_str(), "w", stdout) == nullptr)
      ::_exit(1);
    try {
      StateGraph graph(question);
      spin.Search(graph, [&](const StateGraph::State& state) {
        shared_->steps.fetch_add(1, std::memory_order_relaxed);
        if (graph.monitor().premise_occurred())
          shared_->premise_occurred.store(true, std::memory_order_relaxed);
        if (graph.monitor().answer_outstanding())
          shared_->answer_outstanding.store(true, std::memory_order_relaxed);
        if (!state.violated) return;
        OutputFile file(path_.string());
        for (const Index option : graph.Path()) file.stream() << option << '\n';
        file.Close();
        shared_->violated = true;
      });
    } catch (const std::exception& error) {
      fmt::print("{}\n", error.what());
      std::fflush(stdout);
      ::_exit(1);
    }
  }

  void Conclude(int status) {
    const Spin::Report report = Spin::Read(ReadWholeFile(report_.string()).value.value_or(""));
    verdict_.states = report.states;
    verdict_.premise_occurred = shared_->premise_occurred;
    verdict_.answer_outstanding = shared_->answer_outstanding;
    if (shared_->violated) {
      verdict_.kind = PropertyVerdict::Kind::kViolated;
      std::ifstream file(path_);
      for (Index option = 0; file >> option;) verdict_.path.push_back(option);
    } else if (WIFSIGNALED(status)) {
      GiveUp(fmt::format("the search was ended by signal {}", WTERMSIG(status)));
    } else if (status != 0 || !report.complete) {
      GiveUp(report.problem);
    } else {
      verdict_.kind = PropertyVerdict::Kind::kHolds;
    }
  }

  std::int64_t ResidentBytes() const {
    std::int64_t mapped = 0;
    std::int64_t resident = 0;
    std::ifstream(fmt::format("/proc/{}/statm", child_)) >> mapped >> resident;
    return resident * ::sysconf(_SC_PAGESIZE);
  }

  void Kill() {
    if (child_ == 0) return;
    ::kill(child_, SIGKILL);
    ::waitpid(std::exchange(child_, 0), nullptr, 0);
  }

  std::filesystem::path report_;
  std::filesystem::path path_;
  PropertyVerdict& verdict_;
  Shared* shared_ = nullptr;
  pid_t child_ = 0;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
};

}  // namespace

std::vector<PropertyVerdict> Verify(
    const std::vector<Question>& questions, const SearchLimits& limits,
    const std::function<void(const std::vector<PropertyVerdict>&)>& progress) {
  for (const Question& question : questions) const StateGraph can_be_simulated(question);
  const SignalMaskKeeper mask;
  const StopSignals stop;
  const ScratchFolder folder;
  const Spin spin(MostOptions(questions.front().variation), folder.path());
  std::vector<PropertyVerdict> verdicts(questions.size());
  std::list<SearchProcess> searches;
  for (std::size_t next = 0; next < questions.size() || !searches.empty();) {
    for (; next < questions.size() && searches.size() < limits.jobs; ++next)
      searches.emplace_back(spin, questions[next], folder.path(), verdicts[next]);
    if (stop.Wait(std::chrono::milliseconds(20))) {
      for (SearchProcess& search : searches) search.GiveUp("it was interrupted");
      for (; next < questions.size(); ++next)
        verdicts[next] = {.kind = PropertyVerdict::Kind::kUndecided, .why = "it was interrupted"};
      break;
    }
    searches.remove_if([&](SearchProcess& search) { return search.Tend(limits); });
    progress(verdicts);
  }
  return verdicts;
}

}  // namespace takt
