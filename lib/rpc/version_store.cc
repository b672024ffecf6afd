#include "lib/rpc/version_store.h"

#include <fmt/core.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <thread>

#include "core/digest.h"
#include "core/load/load.h"
#include "core/origin.h"
#include "core/text.h"
#include "lib/platform/clock.h"
#include "lib/platform/descriptor.h"
#include "lib/platform/file.h"
#include "lib/rpc/control.h"
#include "takt/v1/applied.pb.h"

namespace takt {
namespace {

using BundledFiles = google::protobuf::RepeatedPtrField<v1::ApplyRequest::File>;

constexpr std::uint32_t kAppliedFormat = 1;

std::string RelativeToSystemFile(const std::string& path, const std::string& system_file) {
  const auto whole = [](const std::string& some) {
    return std::filesystem::absolute(some).lexically_normal();
  };
  return whole(path).lexically_relative(whole(system_file).parent_path()).string();
}

// As if the files lay where the service's own system file does.
LoadResult LoadBundle(const BundledFiles& files, const VersionStore::Options& options,
                      const std::set<std::string>& plugins) {
  if (files.empty()) return {nullptr, {"there is no system file in it"}};
  Environment environment = options.environment;
  environment.read_file = [&](const std::string& path) -> Parsed<std::string> {
    const std::string relative = RelativeToSystemFile(path, options.file);
    for (const v1::ApplyRequest::File& file : files) {
      if (&file != &files[0] && (file.path() == path || file.path() == relative)) return {file.content(), {}};
    }
    return {std::nullopt, "it was not sent with the system file"};
  };
  environment.load_plugin = [&](const std::string& path, Catalog& catalog) -> std::optional<std::string> {
    if (plugins.contains(path)) return options.environment.load_plugin(path, catalog);
    return fmt::format("the plugin {} was not loaded at the start, and a new one needs a restart", path);
  };
  LoadResult result = LoadSystem(options.file, files[0].content(), environment);
  if (result.plan) {
    const auto adjusted = std::make_shared<Plan>(*result.plan);
    options.adjust(*adjusted);
    result.plan = adjusted;
  }
  return result;
}

}  // namespace

VersionStore::VersionStore(Options options, std::shared_ptr<const Plan> written)
    : options_(std::move(options)), written_(std::move(written)), path_(PathOf("applied")) {}

std::string VersionStore::PathOf(std::string_view extension) const {
  if (options_.folder.empty()) return "";
  const std::uint64_t place = Digest()
                                  .Add(AbsolutePath(options_.file))
                                  .Add(written_->name)
                                  .Add(static_cast<std::uint64_t>(options_.origin.count()))
                                  .value();
  return fmt::format("{}/{}.{:016x}.{}", options_.folder, options_.service, place, extension);
}

std::shared_ptr<const Plan> VersionStore::Open() { return Choose(Purpose::kRun); }

std::shared_ptr<const Plan> VersionStore::Peek() { return Choose(Purpose::kLook); }

std::shared_ptr<const Plan> VersionStore::Choose(Purpose purpose) {
  if (written_->files.front().text.find("plugins") != std::string::npos || written_->files.size() > 1)
    ReadWritten(&plugins_);
  std::error_code unknown;
  if (path_.empty() || !std::filesystem::exists(path_, unknown)) return written_;
  const auto give_way = [&](std::string_view why) {
    if (purpose == Purpose::kLook) return written_;
    spdlog::warn("running {} as it is written, version {}, and no longer the one that was applied: {}",
                 options_.file, VersionText(written_->version), why);
    std::filesystem::remove(path_, unknown);
    return written_;
  };
  if (options_.as_written) return give_way("--as-written asks for that");
  const auto unusable = [&](std::string_view why) {
    return std::runtime_error(
        fmt::format("cannot use the applied version of the system file in {}: {}; pass --as-written "
                    "to run {} instead",
                    path_, why, options_.file));
  };
  std::ifstream in(path_, std::ios::binary);
  if (!in) throw unusable(ErrorText());
  const std::string bytes(std::istreambuf_iterator<char>(in), {});
  v1::AppliedVersion applied;
  if (!applied.ParseFromString(bytes) || applied.version() == 0) throw unusable("it is damaged");
  if (applied.format() != kAppliedFormat) throw unusable("a later release of Takt wrote it");
  replaced_ = {applied.replaces().begin(), applied.replaces().end()};
  if (applied.version() != written_->version && !replaced_.contains(written_->version)) {
    replaced_.clear();
    return give_way("the file was edited since");
  }
  const LoadResult result = LoadBundle(applied.files(), options_, plugins_);
  if (!result.plan) throw unusable(Join(result.errors, "; "));
  if (result.plan->version != applied.version()) throw unusable("it is damaged");
  if (purpose == Purpose::kLook) return result.plan;
  saved_ = bytes;
  // The others have yet to switch. A clock that is further behind is wrong.
  if (const Duration early = Duration{applied.at_ns()} - SinceEpoch(); early < std::chrono::seconds(15))
    std::this_thread::sleep_for(early);
  spdlog::info("running version {} of the system file, which {} applied at {}",
               VersionText(applied.version()), applied.caller(), FormatUtc(Duration{applied.at_ns()}));
  return result.plan;
}

std::optional<std::uint64_t> VersionStore::ReadWritten(std::set<std::string>* plugins) const {
  const Parsed<std::string> bytes = options_.environment.read_file(options_.file);
  if (!bytes.value) return std::nullopt;
  Environment environment = options_.environment;
  environment.load_plugin = [&](const std::string& path, Catalog& catalog) -> std::optional<std::string> {
    if (plugins != nullptr) plugins->insert(path);
    return plugins_.contains(path) ? options_.environment.load_plugin(path, catalog) : "it is new";
  };
  const LoadResult result = LoadSystem(options_.file, *bytes.value, environment);
  return result.plan ? std::optional(result.plan->version) : std::nullopt;
}

std::shared_ptr<const Plan> VersionStore::Load(const v1::ApplyRequest& request) const {
  const LoadResult result = LoadBundle(request.files(), options_, plugins_);
  if (!result.plan) throw ApiError(ApiError::Code::kInvalid, Join(result.errors, "; "));
  return result.plan;
}

void VersionStore::RequireWritable() const {
  std::error_code error;
  if (!path_.empty()) std::filesystem::create_directories(options_.folder, error);
  if (!path_.empty() && ::access(options_.folder.c_str(), W_OK) == 0) return;
  throw ApiError(
      ApiError::Code::kPrecondition,
      fmt::format("it could not keep the new version for its next start: {}; start it with TAKT_APPLIED set "
                  "to a folder",
                  path_.empty() ? "it has no home folder"
                                : options_.folder + ": " + (error ? error.message() : ErrorText())));
}

void VersionStore::Save(const v1::ApplyRequest& request, const Plan& running, const Plan& next, Duration at,
                        const std::string& caller) {
  replaced_.insert({written_->version, running.version, ReadWritten(nullptr).value_or(running.version)});
  v1::AppliedVersion applied;
  applied.set_format(kAppliedFormat);
  applied.mutable_replaces()->Assign(replaced_.begin(), replaced_.end());
  *applied.mutable_files() = request.files();
  applied.set_at_ns(at.count());
  applied.set_caller(caller);
  applied.set_version(next.version);
  std::optional<std::string> bytes = applied.SerializeAsString();
  Write(bytes);
  saved_before_ = std::exchange(saved_, std::move(bytes));
}

void VersionStore::Restore() {
  Write(saved_before_);
  saved_ = saved_before_;
}

void VersionStore::Write(const std::optional<std::string>& bytes) const {
  try {
    if (bytes) {
      WriteDurably(path_, *bytes);
    } else {
      std::filesystem::remove(path_);
    }
  } catch (const std::exception& error) {
    throw ApiError(ApiError::Code::kPrecondition, fmt::format("{}: {}", path_, error.what()));
  }
}

std::string DefaultAppliedFolder() {
  for (const auto& [variable, below] : {std::pair("TAKT_APPLIED", ""),
                                        {"STATE_DIRECTORY", "/applied"},
                                        {"XDG_STATE_HOME", "/takt/applied"},
                                        {"HOME", "/.local/state/takt/applied"}}) {
    const char* base = std::getenv(variable);
    if (base != nullptr && *base != '\0') return std::filesystem::absolute(base).string() + below;
  }
  return "";
}

std::shared_ptr<const Plan> LoadForApplying(const std::string& path, Environment environment,
                                            v1::ApplyRequest& request, std::vector<std::string>& errors) {
  std::set<std::string> sent;
  // With a relative path to it, only the names that the file gives as absolute come out so.
  const std::string start = RelativeToSystemFile(path, "here");
  environment.read_file = [&, read = environment.read_file](const std::string& name) {
    Parsed<std::string> bytes = read(name);
    if (!bytes.value || !sent.insert(name).second) return bytes;
    v1::ApplyRequest::File& file = *request.add_files();
    file.set_path(name.starts_with('/') ? name : RelativeToSystemFile(name, start));
    file.set_content(*bytes.value);
    return bytes;
  };
  const Parsed<std::string> bytes = environment.read_file(start);
  const LoadResult result =
      bytes.value ? LoadSystem(start, *bytes.value, environment)
                  : LoadResult{nullptr, {fmt::format("takt: cannot read {}: {}", path, bytes.error)}};
  errors = result.errors;
  return result.plan;
}

}  // namespace takt
