#include "cli/command.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/load/load.h"
#include "core/text.h"

namespace takt::cli {
namespace {

std::vector<Command (*)()>& Registered() {
  static std::vector<Command (*)()> commands;
  return commands;
}

}  // namespace

Registration::Registration(Command (*describe)()) noexcept { Registered().push_back(describe); }

std::vector<Command> AllCommands() {
  std::vector<Command> commands;
  for (const auto describe : Registered()) commands.push_back(describe());
  std::ranges::sort(commands, {}, &Command::name);
  return commands;
}

Invocation::Invocation(std::map<std::string, std::vector<std::string>, std::less<>> given,
                       Environment environment)
    : given_(std::move(given)), environment_(std::move(environment)) {}

bool Invocation::Has(std::string_view name) const { return given_.contains(name); }

std::vector<std::string> Invocation::Texts(std::string_view name) const {
  const auto found = given_.find(name);
  return found == given_.end() ? std::vector<std::string>{} : found->second;
}

std::optional<std::string> Invocation::Text(std::string_view name) const {
  const std::vector<std::string> texts = Texts(name);
  return texts.empty() ? std::nullopt : std::optional(texts.back());
}

std::optional<Duration> Invocation::PositiveDuration(std::string_view name) const {
  const std::optional<Duration> duration = Parse(name, ParseDuration);
  if (duration && *duration <= Duration::zero())
    throw std::runtime_error(fmt::format("{} must be above zero", name));
  return duration;
}

std::optional<std::int64_t> Invocation::Integer(std::string_view name, std::int64_t min,
                                                std::int64_t max) const {
  const std::optional<Value> value =
      Parse(name, [](std::string_view text) { return ParseValue(Type::kLint, text); });
  if (!value) return std::nullopt;
  if (value->integer() < min || value->integer() > max) {
    throw std::runtime_error(fmt::format("{} must be from {} to {}", name, min, max));
  }
  return value->integer();
}

Impairment Invocation::NetworkImpairment() const {
  Impairment impairment = Parse("--delay", ParseDelay).value_or(Impairment{});
  impairment.loss = Parse("--loss", ParsePercent).value_or(0);
  return impairment;
}

std::shared_ptr<const Plan> Invocation::Load(std::string_view name) const {
  const std::string path = Text(name).value_or("");
  const Parsed<std::string> bytes = environment_.read_file(path);
  if (!bytes.value) throw std::runtime_error(fmt::format("cannot read {}: {}", path, bytes.error));
  const LoadResult result = LoadSystem(path, *bytes.value, environment_);
  if (!result.plan) throw FileErrors(Join(result.errors, "\n"));
  return result.plan;
}

void PrintWarnings(const Plan& plan) {
  for (const std::string& warning : plan.warnings) fmt::print(stderr, "warning: {}\n", warning);
}

}  // namespace takt::cli
