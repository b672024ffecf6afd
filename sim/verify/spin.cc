#include "sim/verify/spin.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>

#include <algorithm>
#include <cstdlib>
#include <set>
#include <sstream>

#include "lib/platform/descriptor.h"
#include "lib/platform/file.h"

namespace takt {
namespace {

// The model has no semantics of its own. Spin matches states by the simulator's digest, and on backtracking
// puts back the depth, which names the simulator's saved state.
constexpr std::string_view kPromelaStart = R"(c_decl {
  struct { unsigned char digest[16]; int depth, options, violated; } takt;
  void (*takt_follow)(void *, int);
}
c_track "takt.digest" "16" "Matched"
c_track "&takt.depth" "4" "UnMatched"
int options = -1;
bool violated;

inline follow(option) {
  choice = option;
  c_code { takt_follow(&takt, now.choice); now.options = takt.options; now.violated = takt.violated; };
  choice = 0;
  assert(!violated)
}
)";

struct Exchange {
  StateGraph::Digest digest;
  int depth;
  int options;
  int violated;
};

std::string Promela(Index most_options) {
  std::string model = "int choice;\n" + std::string(kPromelaStart) +
                      "\nactive proctype runs() {\nend:\n  do\n  :: d_step { options < 0 -> follow(-1) }\n";
  for (Index option = 0; option < most_options; ++option)
    model += fmt::format("  :: d_step {{ options > {0} -> follow({0}) }}\n", option);
  return model + "  od\n}\n";
}

void RunTool(std::vector<std::string> words, const std::filesystem::path& folder, std::string_view remedy) {
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  const std::string log = (folder / "tool.log").string();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log.c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0600);
  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
  pid_t child = 0;
  const int error = posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0)
    throw std::runtime_error(fmt::format("cannot run {}: {}; {}", words[0], ErrorText(error), remedy));
  int status = 0;
  while (::waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (status != 0)
    throw std::runtime_error(
        fmt::format("{} failed:\n{}{}", words[0], ReadWholeFile(log).value.value_or(""), remedy));
}

// Spin's verifier is C, and takes a plain function.
std::function<void(Exchange&, int)>& SpinFollower() {
  static std::function<void(Exchange&, int)> follower;
  return follower;
}

}  // namespace

Spin::Spin(Index most_options, const std::filesystem::path& folder) {
  OutputFile model((folder / "runs.pml").string());
  model.stream() << Promela(most_options);
  model.Close();
  // The model needs no preprocessor, and Spin's default would make a missing gcc look like a fault of its
  // own.
  RunTool({"spin", "-Pcat", "-a", "runs.pml"}, folder, "takt verify needs Spin: sudo apt install spin");
  const char* compiler = std::getenv("CC");
  // Nearly all time goes to the simulator, so optimising this would cost more than it saves.
  RunTool(
      {compiler != nullptr && *compiler != '\0' ? compiler : "cc", "-w", "-shared", "-fPIC", "-Wl,-Bsymbolic",
       "-DSAFETY", "-DNOREDUCE", "-DMEMLIM=1000000", "-Dmain=spin_main", "-o", "pan.so", "pan.c"},
      folder, "takt verify needs a C compiler: sudo apt install gcc libc6-dev, or name one in CC");
  void* library = ::dlopen((folder / "pan.so").c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr)
    throw std::runtime_error(fmt::format(
        "cannot load Spin's verifier: {}; set TMPDIR to a folder that allows programs", ::dlerror()));
  main_ = reinterpret_cast<int (*)(int, char**)>(::dlsym(library, "spin_main"));
  hook_ = ::dlsym(library, "takt_follow");
  if (main_ == nullptr || hook_ == nullptr)
    throw std::runtime_error("this Spin makes a verifier that Takt cannot use; 6.5 is known to work");
}

void Spin::Search(StateGraph& graph, const std::function<void(const StateGraph::State&)>& reached) const {
  SpinFollower() = [&](Exchange& exchange, int option) {
    const StateGraph::State state =
        option < 0 ? graph.Start()
                   : graph.Follow(static_cast<std::size_t>(exchange.depth++), static_cast<Index>(option));
    exchange = {state.digest, exchange.depth, static_cast<int>(state.options), state.violated ? 1 : 0};
    reached(state);
  };
  *static_cast<void (**)(void*, int)>(hook_) = [](void* exchange, int option) {
    SpinFollower()(*static_cast<Exchange*>(exchange), option);
  };
  // The depth limit counts the choices of one run. The table of states grows as it fills.
  std::array<std::string, 5> words{"pan", "-m300000", "-w18", "-n", "-b"};
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  std::exit(main_(static_cast<int>(words.size()), arguments.data()));
}

Spin::Report Spin::Read(const std::string& printed) {
  const auto has = [&](std::string_view text) { return printed.find(text) != std::string::npos; };
  Report report;
  std::istringstream lines(printed);
  for (std::string line; std::getline(lines, line);) {
    if (line.find("states, stored") != std::string::npos)
      report.states = static_cast<std::uint64_t>(std::strtod(line.c_str(), nullptr));
  }
  if (has("depth too small") || has("depth limit reached")) {
    report.problem = "a run has more than 300000 choices; shorten the horizon";
  } else if (has("out of memory") || has("MEMLIM")) {
    report.problem = "the host ran out of memory";
  } else if (has("Full statespace search") && has("errors: 0\n") && !has("not completed") &&
             report.states > 0) {
    report.complete = true;
  } else {
    report.problem = "the search ended early: " + printed.substr(0, printed.find('\n'));
  }
  return report;
}

Index MostOptions(const Variation& variation) {
  // Signals that share a frame pool their delays, and loss is one more option.
  std::set<Duration> delays{Duration::zero()};
  for (const Variation::Delays& entry : variation.delays)
    delays.insert(entry.delays.begin(), entry.delays.end());
  std::size_t most = delays.size() + 1;
  for (const auto& [task, times] : variation.execution_times) most = std::max(most, times.size());
  for (const Variation::FreeInput& input : variation.inputs) most = std::max(most, input.values.size());
  return static_cast<Index>(most);
}

}  // namespace takt
