#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "cli/command.h"
#include "core/table.h"
#include "core/text.h"
#include "lib/keys/key_file.h"
#include "lib/keys/key_folder.h"

namespace takt::cli {
namespace {

constexpr std::array kRotationSteps{"add", "switch", "retire"};

void MakeSystemKeys(const std::string& top) {
  MakeKeys(top);
  const auto below = [&](const char* name) { return (std::filesystem::path(top) / name).string(); };
  fmt::print("{}\nEach folder is whole, and secret. Name it with --keys, or in TAKT_KEYS.\n",
             FormatTable({{below("service/"), "goes to each host with a node, a sync master or a gateway"},
                          {below("operator/"), "goes to those who may set, stop, start, inject and apply"},
                          {below("viewer/"), "goes to those who may only look"},
                          {below("authority/"), "stays here, off the plant's hosts: it makes credentials"}}));
  fmt::print(
      "So that the log says who made a change, give each person their own: takt keygen {} --operator NAME\n",
      top);
}

void AddPerson(const Invocation& invocation, const std::string& top) {
  const Role role = invocation.Has("--operator") ? Role::kOperator : Role::kViewer;
  Identity holder{invocation.Text(fmt::format("--{}", RoleName(role))).value_or(""), role};
  if (const std::optional<std::int64_t> days = invocation.Integer("--days", 1, 36'500))
    holder.expires = CalendarNow() + std::chrono::days(*days);
  const std::string folder = AddHolder(top, holder);
  fmt::print("{}/ goes to {}. It {}.\n", folder, holder.Describe(),
             holder.expires ? "expires at " + FormatCalendarTime(*holder.expires) : "does not expire");
}

// The step is named, so that a command that is repeated cannot run ahead of the hosts.
void RotateBusKey(const std::string& top, const std::string& step) {
  if (std::ranges::find(kRotationSteps, step) == kRotationSteps.end()) {
    throw std::runtime_error(fmt::format("--rotate cannot be '{}'{}", step,
                                         Suggest(step, {kRotationSteps.begin(), kRotationSteps.end()})));
  }
  const std::string path = BusKeyPath(top);
  BusKeyRing ring = ReadBusKeys(path);
  const auto next = [&ring] { return kRotationSteps[static_cast<std::size_t>(ring.NextStep())]; };
  if (step != next()) {
    throw std::runtime_error(
        fmt::format("in {} {}, so the next step is --rotate {}", path, ring.Describe(), next()));
  }
  ring.TakeNextStep();
  ReplaceKeyFile(path, ring.SecretText());
  fmt::print("Now {}.\nCopy {} to each host, and restart the services one by one.\n", ring.Describe(), path);
  if (ring.NextStep() == RotationStep::kAdd) {
    fmt::print("That ends the rotation.\n");
  } else {
    fmt::print("Only when all have restarted: takt keygen {} --rotate {}\n", top, next());
  }
}

int RunKeygen(const Invocation& invocation) {
  const std::string top = invocation.Text("DIR").value_or("");
  if (top.empty()) throw std::runtime_error("DIR is empty; name a folder");
  const auto given = [&](const char* option) { return invocation.Has(option); };
  if (std::ranges::count_if(std::array{"--operator", "--viewer", "--rotate"}, given) > 1)
    throw std::runtime_error("give only one of --operator, --viewer and --rotate");
  if (given("--operator") || given("--viewer")) {
    AddPerson(invocation, top);
  } else if (given("--days")) {
    throw std::runtime_error("--days is for --operator and --viewer; a plant's own keys do not expire");
  } else if (const std::optional<std::string> step = invocation.Text("--rotate")) {
    RotateBusKey(top, *step);
  } else {
    MakeSystemKeys(top);
  }
  return kExitGood;
}

Command KeygenCommand() {
  return {
      "keygen",
      "Make a system's bus key and TLS credentials, add a person, or rotate the bus key",
      {{"DIR", "", "The folder of the keys", true},
       {"--operator", "NAME", "Add a credential for a person who may change the system"},
       {"--viewer", "NAME", "Add a credential for a person who may only look"},
       {"--days", "N", "Let that credential expire after so many days (default: never)"},
       {"--rotate", "add|switch|retire", "Take this step in replacing the bus key; they go in this order"}},
      RunKeygen,
      "Examples:\n  takt keygen ~/plant-keys\n  takt keygen ~/plant-keys --operator alice --days 365\n"
      "  takt keygen ~/plant-keys --rotate add"};
}

const Registration kKeygenRegistration(KeygenCommand);

}  // namespace
}  // namespace takt::cli
