// `takt completion`: bash completion, made from the commands' own descriptions.
#include <fmt/core.h>

#include "cli/command.h"
#include "core/text.h"

namespace takt::cli {
namespace {

// For the command being typed, _takt_arguments sets `options`, `values` (what each option that takes a value
// calls it) and `positionals`.
constexpr std::string_view kCompleter = R"bash(
_takt_offer() {
  local word
  for word in "$@"; do [[ $word == "$current"* ]] && COMPREPLY+=("$word"); done
}

_takt() {
  local current=${COMP_WORDS[COMP_CWORD]} command=${COMP_WORDS[1]} wanted='' word given=()
  local -a commands options positionals
  local -A values
  COMPREPLY=()
  _takt_arguments "$command"
  if ((COMP_CWORD == 1)); then
    _takt_offer "${commands[@]}" --help --version
    return 0
  fi

  # Bash makes words of their own from = and :, and from what follows them.
  local joined=false
  for word in "${COMP_WORDS[@]:2:COMP_CWORD-2}"; do
    case $word in
      [=:]) joined=true && continue ;;
      -*) wanted=${values[$word]:-} ;;
      *) [[ -n $wanted ]] || $joined || given+=("$word"); wanted='' ;;
    esac
    joined=false
  done
  [[ $current == = ]] && current=''
  if [[ -z $wanted && $current == -* ]]; then
    _takt_offer "${options[@]}" --help
    return 0
  fi

  case $command:${wanted:-${positionals[${#given[@]}]:-}} in
    *:--interface)
      local interfaces=(/sys/class/net/*/)
      interfaces=("${interfaces[@]%/}")
      _takt_offer "${interfaces[@]##*/}"
      ;;
    *:DIR) compopt -o dirnames 2>/dev/null ;;
    *:FILE | *:F | *:PATH | *:RECORDING) compopt -o default 2>/dev/null ;;
    *:*\|*)
      IFS='|' read -ra given <<<"$wanted"
      _takt_offer "${given[@]}"
      ;;
    *:) _takt_offer "${options[@]}" ;;
  esac
  return 0
}

complete -F _takt takt
)bash";

void PrintCompletionCase(const Command& command) {
  std::vector<std::string> options;
  std::vector<std::string> values;
  std::vector<std::string> positionals;
  for (const Argument& argument : command.arguments) {
    if (!argument.name.starts_with('-')) {
      positionals.push_back(fmt::format("'{}'", argument.name));
      continue;
    }
    if (!argument.hidden) options.push_back(argument.name);
    if (argument.value.empty()) continue;
    const std::string& kind = argument.name == "--interface" ? argument.name : argument.value;
    values.push_back(fmt::format("[{}]='{}'", argument.name, kind));
  }
  fmt::print("    {})\n      options=({})\n      values=({})\n      positionals=({})\n      ;;\n",
             command.name, Join(options, " "), Join(values, " "), Join(positionals, " "));
}

int PrintCompletion(const Invocation& /*invocation*/) {
  const std::vector<Command> commands = AllCommands();
  fmt::print("# shellcheck shell=bash\n_takt_arguments() {{\n  commands=({})\n  case $1 in\n",
             Join(NamesOf(commands), " "));
  for (const Command& command : commands) PrintCompletionCase(command);
  fmt::print("  esac\n}}\n{}", kCompleter);
  return kExitGood;
}

const Registration kCompletionCommand([] {
  return Command{"completion",
                 "Print the bash completion script",
                 {},
                 PrintCompletion,
                 "Example:\n  source <(takt completion)"};
});

}  // namespace
}  // namespace takt::cli
