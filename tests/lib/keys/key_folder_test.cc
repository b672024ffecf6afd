#include "lib/keys/key_folder.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "lib/keys/key_file.h"

namespace takt {
namespace {

namespace fs = std::filesystem;
using testing::AllOf;
using testing::HasSubstr;
using testing::ThrowsMessage;

auto Refuses(const std::string& words) { return ThrowsMessage<std::runtime_error>(HasSubstr(words)); }

class KeyFolder : public testing::Test {
 protected:
  KeyFolder() {
    std::string name = testing::TempDir() + "takt-keys-XXXXXX";
    scratch = ::mkdtemp(name.data());
    top = scratch / "plant";
    MakeKeys(top);
  }
  ~KeyFolder() override { fs::remove_all(scratch); }

  void ReadService() const { ReadServiceKeys(top); }

  fs::path scratch;
  fs::path top;
};

TEST_F(KeyFolder, IsItsOwnersAloneWhateverTheUmask) {
  const mode_t before = ::umask(0);
  MakeKeys(scratch / "open");
  ::umask(before);
  int entries = 0;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(scratch / "open")) {
    EXPECT_EQ(entry.status().permissions(), fs::perms(entry.is_directory() ? 0700 : 0600)) << entry;
    ++entries;
  }
  EXPECT_EQ(entries, 16);
}

TEST_F(KeyFolder, StandsForTheServiceOrTheOperator) {
  EXPECT_EQ(IdentityOf(ReadServiceKeys(top).credential.certificate)->role, Role::kService);
  EXPECT_EQ(IdentityOf(ReadClientKeys(top).certificate)->role, Role::kOperator);
  EXPECT_EQ(IdentityOf(ReadClientKeys(top / "viewer").certificate)->role, Role::kViewer);
  EXPECT_THAT([&] { ReadServiceKeys(top / "operator"); }, Refuses("a service needs the folder service/"));
}

TEST_F(KeyFolder, ServesAServiceWithoutTheAuthoritysKey) {
  const std::vector<BusKey> keys = ReadServiceKeys(top).bus.keys();
  fs::rename(top / "service", scratch / "copied");
  fs::remove_all(top);
  EXPECT_EQ(ReadServiceKeys(scratch / "copied").bus.keys(), keys);
}

TEST_F(KeyFolder, IsNeverOverwritten) {
  const std::string key = ReadClientKeys(top).private_key;
  EXPECT_THAT([&] { MakeKeys(top); }, Refuses("never overwritten"));
  EXPECT_THAT([&] { MakeKeys(top / "service"); }, Refuses("never overwritten"));
  EXPECT_THAT([&] { AddHolder(top, {"operator", Role::kViewer}); }, Refuses("never overwritten"));
  EXPECT_EQ(ReadClientKeys(top).private_key, key);
}

TEST_F(KeyFolder, RefusesNamesThatAreUnsafeOrAServices) {
  for (const char* name : {"", "../up", "a b", "a\nb", "-x", "*.takt.invalid", "service.takt.invalid"})
    EXPECT_THAT([&] { AddHolder(top, {name, Role::kViewer}); }, Refuses("cannot be a name")) << name;
}

TEST_F(KeyFolder, NamesEachFileThatIsOpenCutShortOrMissing) {
  for (const char* name : {"bus.key", "tls.key", "tls.crt", "ca.crt"}) {
    const fs::path file = top / "service" / name;
    const auto refuses = [&](const char* cause) {
      return ThrowsMessage<std::runtime_error>(AllOf(HasSubstr(file.string()), HasSubstr(cause)));
    };
    const std::string whole = ReadKeyFile(file, Secrecy::kSecret);
    fs::permissions(file, fs::perms(file.extension() == ".key" ? 0644 : 0666));
    EXPECT_THAT([&] { ReadService(); }, refuses("chmod 600"));
    fs::permissions(file, fs::perms(0640));
    EXPECT_NO_THROW(ReadService());
    fs::resize_file(file, whole.size() / 2);
    EXPECT_THAT([&] { ReadService(); }, refuses("cut short"));
    fs::resize_file(file, 0);
    EXPECT_THAT([&] { ReadService(); }, refuses("again"));
    fs::remove(file);
    EXPECT_THAT([&] { ReadService(); }, refuses("No such file"));
    CreateKeyFile(file, whole);
  }
}

TEST_F(KeyFolder, ReadsFilesThatAWindowsEditorSaved) {
  const ServiceKeys clean = ReadServiceKeys(top);
  for (const char* name : {"bus.key", "ca.crt", "tls.crt", "tls.key"}) {
    const fs::path file = top / "service" / name;
    std::string saved = "\xEF\xBB\xBF";
    for (const char c : ReadKeyFile(file, Secrecy::kPublic)) saved += c == '\n' ? "\r\n" : std::string(1, c);
    ReplaceKeyFile(file, saved);
  }
  const ServiceKeys read = ReadServiceKeys(top);
  EXPECT_EQ(read.bus.keys(), clean.bus.keys());
  EXPECT_EQ(read.credential.certificate, clean.credential.certificate);
}

TEST_F(KeyFolder, FindsFilesThatDoNotBelongTogether) {
  MakeKeys(scratch / "other");
  fs::copy_file(scratch / "other/service/ca.crt", top / "service/ca.crt",
                fs::copy_options::overwrite_existing);
  EXPECT_THAT([&] { ReadService(); }, Refuses("is not signed by the ca.crt"));
  fs::copy_file(top / "viewer/tls.key", top / "service/tls.key", fs::copy_options::overwrite_existing);
  EXPECT_THAT([&] { ReadService(); }, Refuses("is not the key of the tls.crt"));
}

TEST_F(KeyFolder, IsValidOnAHostWithAnyDate) {
  const Credential credential = ReadServiceKeys(top).credential;
  for (const CalendarTime now : {CalendarTime(), CalendarNow() + std::chrono::days(100 * 365)})
    EXPECT_EQ(VerifyCredential(credential, "keys", now).expires, std::nullopt);
}

TEST_F(KeyFolder, SaysWhenACredentialExpired) {
  const CalendarTime end = std::chrono::sys_days(std::chrono::year(2020) / 3 / 1);
  const std::string folder = AddHolder(top, {"alice", Role::kOperator, end});
  EXPECT_THAT([&] { ReadClientKeys(folder); }, Refuses("alice/tls.crt expired at 2020-03-01 00:00 UTC"));
}

TEST(BusKeyRing, LetsServicesOneStepApartHearEachOtherAndEndsWithoutTheOldKey) {
  BusKeyRing ring = BusKeyRing::Make();
  const BusKey old = ring.keys().front();
  for (const RotationStep step : {RotationStep::kAdd, RotationStep::kSwitch, RotationStep::kRetire}) {
    const std::vector<BusKey> before = ring.keys();
    ASSERT_EQ(ring.NextStep(), step);
    ring.TakeNextStep();
    ring = BusKeyRing::FromText(ring.SecretText()).value.value();
    EXPECT_EQ(std::ranges::count(ring.keys(), before.front()), 1);
    EXPECT_EQ(std::ranges::count(before, ring.keys().front()), 1);
  }
  EXPECT_EQ(ring.Describe(), "bus key 2 signs");
  EXPECT_NE(ring.keys().front(), old);
}

TEST(BusKeyRing, RefusesBadTextWithItsLineAndWithoutQuotingIt) {
  const std::string key(64, 'a');
  const std::vector<std::pair<std::string, std::string>> cases{
      {key, "1: it is cut short"},
      {"1 " + key + "aa", "1: it is cut short"},
      {"1 " + key + "\n2 " + key.substr(2) + "zz", "2: it is cut short"},
      {"1 " + std::string(64, '0'), "1: a key of zeros"},
      {"1 " + key + "\n1 " + key, "2: two keys have one number"},
      {"1 " + key + "\n2 " + key + "\n3 " + key, "3: at most two"}};
  for (const auto& [text, error] : cases)
    EXPECT_THAT(BusKeyRing::FromText(text).error, AllOf(testing::StartsWith(error), Not(HasSubstr("aaaa"))));
  EXPECT_TRUE(BusKeyRing::FromText("1 " + key + "\r\n\r\n").value);
}

}  // namespace
}  // namespace takt
