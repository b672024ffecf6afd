// `takt manual`: the man page, made from the commands' own descriptions.
#include <fmt/core.h>

#include <algorithm>

#include "cli/command.h"

namespace takt::cli {
namespace {

constexpr std::string_view kManualHead = R"(.nh
.ad l
.SH NAME
takt \- run feedback control across Linux hosts, reading and writing at fixed instants
.SH SYNOPSIS
.B takt
.I COMMAND
.RI [ ARGUMENT ...]
.SH DESCRIPTION
One YAML file, the system file, describes nodes, devices, signals and actors.
Takt checks its timing, simulates it, and runs it.
While deadlines hold, the values and their instants depend on that file and the sensor readings alone.
When a deadline does not hold, that is detected, counted and made safe.
.PP
Durations carry a unit, as in 250us, 1.5ms or 2s.
Results go to standard output and logs to standard error.
Each command takes \fB\-\-help\fR and \fB\-\-version\fR.
.SH COMMANDS
)";

constexpr std::string_view kManualTail = R"(.SH EXIT STATUS
.TP
0
Good.
.TP
1
The verdict is bad.
.TP
2
Bad input or usage.
.SH ENVIRONMENT
.TP
.B TAKT_KEYS
The default for \fB\-\-keys\fR.
.TP
.B TAKT_GATEWAY
The default for \fB\-\-gateway\fR.
.SH FILES
.TP
.I /etc/takt/services.conf
The system file and the options of the systemd units
.BI takt\-node@ NAME\fR,\fP
.B takt\-sync\-master
and
.BR takt\-gateway .
.TP
.IR share/doc/takt/ ", " share/takt/examples/
The reference pages and the examples, below the folder that holds
.IR bin/takt .
.SH SEE ALSO
.BR ptp4l (8),
.BR phc2sys (8),
.BR tc\-netem (8)
)";

// Text that roff prints as it stands, wherever in a line it is put.
std::string Roff(std::string_view text) {
  std::string escaped;
  for (const char letter : text) {
    if (letter == '.' && (escaped.empty() || escaped.back() == '\n')) escaped += "\\&";
    switch (letter) {
      case '\\':
        escaped += "\\e";
        break;
      case '-':
        escaped += "\\-";
        break;
      case '\'':
        escaped += "\\(aq";
        break;
      case '`':
        escaped += "\\(ga";
        break;
      default:
        escaped += letter;
    }
  }
  return escaped;
}

std::string RoffTerm(const Argument& argument) {
  const std::string name = Roff(argument.name);
  std::string term = fmt::format("\\f{}{}\\fR", argument.name.starts_with('-') ? 'B' : 'I', name);
  if (!argument.value.empty()) term += fmt::format(" \\fI{}\\fR", Roff(argument.value));
  return argument.repeats ? term + "..." : term;
}

std::string RoffSynopsis(const Command& command) {
  std::string synopsis = "\\fBtakt " + Roff(command.name) + "\\fR";
  bool has_options = false;
  for (const Argument& argument : command.arguments) {
    if (argument.required) {
      synopsis += " " + RoffTerm(argument);
    } else if (argument.name.starts_with('-')) {
      has_options = true;
    } else {
      synopsis += " [" + RoffTerm(argument) + "]";
    }
  }
  return has_options ? synopsis + " [\\fIOPTION\\fR...]" : synopsis;
}

int PrintManual(const Invocation& /*invocation*/) {
  fmt::print(".TH TAKT 1 \"\" \"takt {}\" \"User Commands\"\n{}", TAKT_VERSION, kManualHead);
  for (Command& command : AllCommands()) {
    std::erase_if(command.arguments, [](const Argument& argument) { return argument.hidden; });
    fmt::print(".SS\n{}\n{}\n", RoffSynopsis(command), Roff(command.summary));
    for (const Argument& argument : command.arguments) {
      fmt::print(".TP\n{}\n{}\n", RoffTerm(argument), Roff(argument.help));
    }
    if (!command.examples.empty()) fmt::print(".PP\n.EX\n{}\n.EE\n", Roff(command.examples));
  }
  fmt::print("{}", kManualTail);
  return kExitGood;
}

const Registration kManualCommand([] {
  return Command{"manual", "Print the man page", {}, PrintManual, "Example:\n  takt manual | man -l -"};
});

}  // namespace
}  // namespace takt::cli
