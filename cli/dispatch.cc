// Parses the command line and runs the subcommand. The only file that includes CLI11, which is slow to
// compile.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <cstdlib>

#include "cli/command.h"
#include "core/text.h"
#include "lib/platform/child_process.h"
#include "lib/platform/log.h"

namespace takt::cli {
namespace {

CLI::Option* Declare(CLI::App& app, const Argument& argument) {
  const bool positional = !argument.name.starts_with('-');
  const bool flag = !positional && argument.value.empty();
  CLI::Option* option = flag ? app.add_flag(argument.name) : app.add_option(argument.name);
  option->description(argument.help)->required(argument.required);
  if (!positional && !flag) option->type_name(argument.value);
  if (argument.repeats) option->take_all();
  if (argument.repeats && positional) option->expected(1, -1)->allow_extra_args();
  if (argument.hidden) option->group("");
  return option;
}

int RunCommand(const Command& command, const CLI::App& parsed, const Environment& environment) {
  std::map<std::string, std::vector<std::string>, std::less<>> given;
  for (const Argument& argument : command.arguments) {
    const CLI::Option* option = parsed.get_option(argument.name);
    if (option->count() > 0) given[argument.name] = option->results();
  }
  const int status = command.run(Invocation(std::move(given), environment));
  if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
  return status;
}

int ParseAndRun(int argc, const char* const* argv, const Environment& environment) {
  const std::vector<Command> commands = AllCommands();
  CLI::App app("Takt runs feedback control across Linux hosts, reading and writing at fixed instants.",
               "takt");
  app.set_version_flag("--version", "takt " TAKT_VERSION);
  app.require_subcommand(0, 1);
  for (const Command& command : commands) {
    CLI::App* sub = app.add_subcommand(command.name, command.summary)->footer(command.examples);
    sub->set_version_flag("--version", "takt " TAKT_VERSION);
    for (const Argument& argument : command.arguments) Declare(*sub, argument);
  }
  if (argc > 1 && argv[1][0] != '-' && !FindByName(commands, argv[1])) {
    throw std::runtime_error(
        fmt::format("unknown command '{}'{}", argv[1], Suggest(argv[1], NamesOf(commands))));
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kExitGood : kExitBadInput;
  }
  for (const Command& command : commands) {
    if (app.got_subcommand(command.name))
      return RunCommand(command, *app.get_subcommand(command.name), environment);
  }
  fmt::print(stderr, "{}", app.help());
  return kExitBadInput;
}

}  // namespace

int Main(int argc, const char* const* argv, const Environment& environment) {
  try {
    FollowParent();
    // Names are found as for the bus. gRPC's own resolver knows no mDNS, and leaks on localhost.
    ::setenv("GRPC_DNS_RESOLVER", "native", 0);
    StartLog();
    return ParseAndRun(argc, argv, environment);
  } catch (const FileErrors& errors) {
    fmt::print(stderr, "{}\n", errors.what());
  } catch (const std::exception& error) {
    fmt::print(stderr, "takt: {}\n", error.what());
  }
  return kExitBadInput;
}

}  // namespace takt::cli
