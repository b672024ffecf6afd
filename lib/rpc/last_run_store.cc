#include "lib/rpc/last_run_store.h"

#include <fmt/core.h>

#include <filesystem>
#include <fstream>

#include "core/digest.h"
#include "core/load/load.h"
#include "core/text.h"
#include "lib/platform/descriptor.h"
#include "lib/platform/file.h"
#include "takt/v1/applied.pb.h"

namespace takt {
namespace {

constexpr std::uint32_t kLastRunFormat = 1;
constexpr const char* kVersionsSuffix = ".ran";
// Empty files, so that the versions are not written again at each start and stop.
constexpr const char* kOpenSuffix = ".running";
constexpr const char* kPartlySafeSuffix = ".partly-safe";

std::uint64_t DigestOfLastRun(const v1::LastRun& run) {
  Digest digest;
  for (const v1::LastRun::Version& version : run.versions()) {
    for (const v1::ApplyRequest::File& file : version.files()) digest.Add(file.path()).Add(file.content());
  }
  return digest.value();
}

std::string BytesOfStream(std::ifstream& in) { return {std::istreambuf_iterator<char>(in), {}}; }

LoadResult LoadStoredVersion(const v1::LastRun::Version& version, const Environment& host) {
  if (version.files().empty()) return {nullptr, {"it is damaged"}};
  Environment environment = host;
  environment.read_file = [&](const std::string& path) -> Parsed<std::string> {
    const std::string whole = AbsolutePath(path);
    for (const v1::ApplyRequest::File& file : version.files()) {
      if (file.path() == whole) return {file.content(), {}};
    }
    return host.read_file(path);
  };
  return LoadSystem(version.files(0).path(), version.files(0).content(), environment);
}

}  // namespace

LastRunStore::LastRunStore(VersionStore::Options options) : options_(std::move(options)) {
  if (options_.folder.empty()) return;
  stem_ = fmt::format("{}/{}.{:016x}", options_.folder, options_.service,
                      Digest().Add(AbsolutePath(options_.file)).value());
}

void LastRunStore::MakeFolder() const {
  if (stem_.empty()) throw std::runtime_error("there is no home folder");
  std::error_code error;
  std::filesystem::create_directories(options_.folder, error);
  if (error) throw std::runtime_error(error.message());
}

void LastRunStore::Save(const Plans& versions) const {
  v1::LastRun run;
  run.set_format(kLastRunFormat);
  for (const std::shared_ptr<const Plan>& plan : versions) {
    v1::LastRun::Version& version = *run.add_versions();
    for (const SourceFile& source : plan->files) {
      v1::ApplyRequest::File& file = *version.add_files();
      file.set_path(AbsolutePath(source.path));
      file.set_content(source.text);
    }
  }
  run.set_digest(DigestOfLastRun(run));
  const std::string bytes = run.SerializeAsString();
  MakeFolder();
  std::ifstream stored(stem_ + kVersionsSuffix, std::ios::binary);
  if (BytesOfStream(stored) != bytes) WriteDurably(stem_ + kVersionsSuffix, bytes);
}

void LastRunStore::Note(Ending next) const {
  if (next == ending()) return;
  MakeFolder();
  if (next != Ending::kInOrder)
    WriteDurably(stem_ + (next == Ending::kOpen ? kOpenSuffix : kPartlySafeSuffix), "");
  if (next != Ending::kPartlySafe) std::filesystem::remove(stem_ + kPartlySafeSuffix);
  if (next != Ending::kOpen) std::filesystem::remove(stem_ + kOpenSuffix);
}

LastRunStore::Plans LastRunStore::Load() const {
  const std::string path = stem_ + kVersionsSuffix;
  std::error_code unknown;
  if (stem_.empty() || (!std::filesystem::exists(path, unknown) && !unknown)) return {};
  const auto unusable = [&](std::string_view why) {
    return std::runtime_error(fmt::format("cannot use the version that ran last, in {}: {}", path, why));
  };
  std::ifstream in(path, std::ios::binary);
  if (!in) throw unusable(ErrorText());
  v1::LastRun run;
  if (!run.ParseFromString(BytesOfStream(in))) throw unusable("it is damaged");
  if (run.format() > kLastRunFormat) throw unusable("a later release of Takt wrote it");
  if (run.versions().empty() || run.digest() != DigestOfLastRun(run)) throw unusable("it is damaged");
  Plans plans;
  for (const v1::LastRun::Version& version : run.versions()) {
    const LoadResult result = LoadStoredVersion(version, options_.environment);
    if (!result.plan) throw unusable(Join(result.errors, "; "));
    plans.push_back(result.plan);
  }
  return plans;
}

LastRunStore::Ending LastRunStore::ending() const {
  std::error_code unknown;
  if (stem_.empty()) return Ending::kInOrder;
  if (std::filesystem::exists(stem_ + kOpenSuffix, unknown)) return Ending::kOpen;
  return std::filesystem::exists(stem_ + kPartlySafeSuffix, unknown) ? Ending::kPartlySafe : Ending::kInOrder;
}

}  // namespace takt
