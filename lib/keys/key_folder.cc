#include "lib/keys/key_folder.h"

#include <fmt/core.h>

#include <filesystem>

#include "lib/keys/authority.h"
#include "lib/keys/key_file.h"

namespace takt {
namespace {

namespace fs = std::filesystem;

constexpr const char* kAuthorityFolder = "authority";
constexpr const char* kAuthorityKeyFile = "ca.key";
constexpr const char* kBusKeyFile = "bus.key";

bool IsThere(const fs::path& path) {
  std::error_code ignored;  // opening it tells of it
  return fs::exists(fs::symlink_status(path, ignored));
}

fs::path HolderFolder(const fs::path& folder, Role otherwise) {
  std::error_code error;
  if (!fs::is_directory(folder, error)) {
    throw std::runtime_error(fmt::format(
        "cannot read the keys in {}: {}; {}", folder.string(), error ? error.message() : "it is not a folder",
        error == std::errc::permission_denied ? "give the folder to the user that runs this, with chown -R"
                                              : "name a folder that `takt keygen` made"));
  }
  const fs::path below = folder / RoleName(otherwise);
  return IsThere(below) ? below : (folder / "").parent_path();
}

Credential ReadCredential(const fs::path& folder) {
  return {ReadKeyFile(folder / kAuthorityFile, Secrecy::kPublic),
          ReadKeyFile(folder / kCertificateFile, Secrecy::kPublic),
          ReadKeyFile(folder / kPrivateKeyFile, Secrecy::kSecret)};
}

void WriteCredential(const fs::path& folder, const Credential& credential) {
  CreateKeyFolder(folder);
  CreateKeyFile(folder / kAuthorityFile, credential.authority);
  CreateKeyFile(folder / kCertificateFile, credential.certificate);
  CreateKeyFile(folder / kPrivateKeyFile, credential.private_key);
}

}  // namespace

void MakeKeys(const std::string& top) {
  const fs::path root = (fs::path(top) / "").parent_path();
  for (const char* name :
       {kAuthorityFolder, "service", "operator", "viewer", kCertificateFile, kBusKeyFile}) {
    if (!IsThere(root / name)) continue;
    throw std::runtime_error(fmt::format(
        "{} exists already, and keys are never overwritten; name another folder", (root / name).string()));
  }
  if (!IsThere(root)) {
    std::error_code ignored;  // the next line tells of it
    fs::create_directories(root.parent_path(), ignored);
    CreateKeyFolder(root);
  }
  const Authority authority = MakeAuthority();
  CreateKeyFolder(root / kAuthorityFolder);
  CreateKeyFile(root / kAuthorityFolder / kAuthorityFile, authority.certificate);
  CreateKeyFile(root / kAuthorityFolder / kAuthorityKeyFile, authority.private_key);
  for (const Role role : {Role::kService, Role::kOperator, Role::kViewer})
    WriteCredential(root / RoleName(role), Issue(authority, {std::string(RoleName(role)), role}));
  CreateKeyFile(BusKeyPath(root), BusKeyRing::Make().SecretText());
}

std::string AddHolder(const std::string& top, const Identity& holder) {
  const fs::path folder = fs::path(top) / kAuthorityFolder;
  std::error_code error;
  if (!fs::exists(folder, error) && !error) {
    throw std::runtime_error(fmt::format(
        "there is no {}: people are added in the folder that `takt keygen DIR` made", folder.string()));
  }
  const Authority authority{ReadKeyFile(folder / kAuthorityFile, Secrecy::kPublic),
                            ReadKeyFile(folder / kAuthorityKeyFile, Secrecy::kSecret)};
  const fs::path own = fs::path(top) / holder.name;
  WriteCredential(own, Issue(authority, holder));
  return own;
}

std::string BusKeyPath(const std::string& folder) {
  return HolderFolder(folder, Role::kService) / kBusKeyFile;
}

BusKeyRing ReadBusKeys(const std::string& path) {
  const Parsed<BusKeyRing> ring = BusKeyRing::FromText(ReadKeyFile(path, Secrecy::kSecret));
  if (!ring.value) throw std::runtime_error(fmt::format("{}:{}; copy the file again", path, ring.error));
  return *ring.value;
}

ServiceKeys ReadServiceKeys(const std::string& folder) {
  const fs::path own = HolderFolder(folder, Role::kService);
  const Credential credential = ReadCredential(own);
  const Identity holder = VerifyCredential(credential, own, CalendarNow());
  if (holder.role != Role::kService) {
    throw std::runtime_error(
        fmt::format("{} is the credential of {}; a service needs the folder service/ of `takt keygen`",
                    own.string(), holder.Describe()));
  }
  return {credential, ReadBusKeys(own / kBusKeyFile)};
}

Credential ReadClientKeys(const std::string& folder) {
  const fs::path own = HolderFolder(folder, Role::kOperator);
  Credential credential = ReadCredential(own);
  VerifyCredential(credential, own, CalendarNow());
  return credential;
}

}  // namespace takt
