#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "core/document/load_context.h"
#include "core/plan/plan.h"
#include "core/wire/impairment.h"

namespace takt::cli {

inline constexpr int kExitGood = 0;
inline constexpr int kExitBadVerdict = 1;
// Also for any std::exception that leaves a command, which is printed as "takt: message".
inline constexpr int kExitBadInput = 2;

// Errors in a file, one to a line, each already starting with its place.
class FileErrors : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// An option (`--for`) or a positional argument (`FILE`).
struct Argument {
  std::string name;
  std::string value;  // what an option's value is called in the help; empty for a flag
  std::string help;
  bool required = false;
  bool repeats = false;
  bool hidden = false;
};

// What a command was called with. A getter throws, naming the argument, when its text is not valid.
class Invocation {
 public:
  Invocation(std::map<std::string, std::vector<std::string>, std::less<>> given, Environment environment);

  bool Has(std::string_view name) const;
  std::vector<std::string> Texts(std::string_view name) const;
  std::optional<std::string> Text(std::string_view name) const;
  std::optional<Duration> PositiveDuration(std::string_view name) const;
  std::optional<std::int64_t> Integer(std::string_view name, std::int64_t min, std::int64_t max) const;

  template <typename Parser>
  auto Parse(std::string_view name, Parser parser) const {
    const std::optional<std::string> text = Text(name);
    if (!text) return decltype(parser(*text).value){};
    auto parsed = parser(*text);
    if (!parsed.value) throw std::runtime_error(std::string(name) + ": " + parsed.error);
    return parsed.value;
  }

  // From `--delay` and `--loss`.
  Impairment NetworkImpairment() const;
  // Loads the system file that the argument names, or throws FileErrors.
  std::shared_ptr<const Plan> Load(std::string_view name = "FILE") const;
  const Environment& environment() const { return environment_; }

 private:
  std::map<std::string, std::vector<std::string>, std::less<>> given_;
  Environment environment_;
};

struct Command {
  std::string name;
  std::string summary;
  std::vector<Argument> arguments;
  std::function<int(const Invocation&)> run;
  std::string examples;  // shown below the help
};

// A subcommand's file defines one of these, and with that the command exists.
struct Registration {
  explicit Registration(Command (*describe)()) noexcept;
};

std::vector<Command> AllCommands();  // by name

// The whole program. Tests pass an environment with blocks of their own.
int Main(int argc, const char* const* argv, const Environment& environment);

void PrintWarnings(const Plan& plan);
// Set for the services of `takt up`, which has printed the warnings once.
inline constexpr const char* kWarnedVariable = "TAKT_WARNED";

}  // namespace takt::cli
