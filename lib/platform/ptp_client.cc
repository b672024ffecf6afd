// The layouts are those of IEEE 1588 clause 15, and of linuxptp's TIME_STATUS_NP and
// GRANDMASTER_SETTINGS_NP. All is big-endian.
#include "lib/platform/ptp_client.h"

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <array>
#include <span>

#include "lib/platform/process_list.h"

namespace takt {
namespace {

using PtpBytes = std::span<const std::uint8_t>;

constexpr std::uint8_t kManagementMessage = 0xD;
constexpr std::uint8_t kResponseAction = 2;
constexpr std::uint8_t kManagementTlv = 1;
constexpr std::uint8_t kPtpTimescale = 1U << 3U;  // among the time flags
constexpr std::size_t kSequenceAt = 30;
constexpr std::size_t kActionAt = 46;
constexpr std::size_t kTlvAt = 48;
constexpr std::size_t kIdAt = 52;
constexpr std::size_t kDataAt = 54;

struct DataSet {
  std::uint16_t id;
  std::size_t size;
};
constexpr DataSet kDefaultSet{0x2000, 20};
constexpr DataSet kCurrentSet{0x2001, 18};
constexpr DataSet kTimeProperties{0x2003, 4};
constexpr DataSet kPortSet{0x2004, 26};
constexpr DataSet kTimeStatus{0xC000, 50};
// What it would announce as grandmaster. A reading can do without.
constexpr DataSet kOwnSettings{0xC001, 8};
// Each port answers for itself, so the last answer is known by asking for something else after that.
constexpr std::array kDataSets{kOwnSettings,    kDefaultSet, kCurrentSet,
                               kTimeProperties, kPortSet,    kTimeStatus};

// The read-only socket, from 4.0 on, needs no privilege. Versions after 4.4 use the folder.
constexpr std::array<std::string_view, 4> kUsualPtpSockets{"/var/run/ptp4lro", "/var/run/ptp/ptp4lro",
                                                           "/var/run/ptp4l", "/var/run/ptp/ptp4l"};

std::uint64_t PtpField(PtpBytes bytes, std::size_t at, std::size_t size) {
  std::uint64_t value = 0;
  for (const std::uint8_t byte : bytes.subspan(at, size)) value = value << 8U | byte;
  return value;
}

// Bounded, so that sums of whatever the daemon says cannot overflow.
Duration PtpNanos(PtpBytes bytes, std::size_t at) {
  constexpr std::int64_t kLimit = std::int64_t{1} << 62;
  return Duration{std::clamp(static_cast<std::int64_t>(PtpField(bytes, at, 8)), -kLimit, kLimit)};
}

Duration PtpInterval(PtpBytes bytes, std::size_t at) { return PtpNanos(bytes, at) / 65536; }

std::array<std::uint8_t, kDataAt> GetRequest(std::uint16_t id, int domain, std::uint16_t sequence) {
  std::array<std::uint8_t, kDataAt> request{kManagementMessage, /*version*/ 2, 0, /*length*/ kDataAt,
                                            static_cast<std::uint8_t>(domain)};
  const auto put = [&request](std::size_t at, std::uint16_t value) {
    request[at] = static_cast<std::uint8_t>(value >> 8U);
    request[at + 1] = static_cast<std::uint8_t>(value);
  };
  put(28, 1);  // the source port
  put(kSequenceAt, sequence);
  put(32, 0x047F);                      // control field: management; no message interval
  std::fill_n(&request[34], 10, 0xFF);  // to every port; boundary hops stay 0, so nothing leaves the host
  put(kTlvAt, kManagementTlv);
  put(kTlvAt + 2, 2);
  put(kIdAt, id);
  return request;
}

// Of a boundary clock's ports, the one towards the grandmaster tells most.
int PortRelevance(PortState state) {
  constexpr std::array kRising{PortState::kInitializing, PortState::kDisabled,     PortState::kFaulty,
                               PortState::kPassive,      PortState::kListening,    PortState::kPreMaster,
                               PortState::kMaster,       PortState::kUncalibrated, PortState::kSlave};
  const auto* found = std::ranges::find(kRising, state);
  return found == kRising.end() ? -1 : static_cast<int>(found - kRising.begin());
}

void TakePortSet(PtpBytes data, PtpReading& reading) {
  constexpr std::uint8_t kPeerToPeer = 2;
  const auto state = static_cast<PortState>(data[10]);
  if (PortRelevance(state) < PortRelevance(reading.port_state)) return;
  reading.port_state = state;
  const int log_interval = std::clamp<int>(static_cast<std::int8_t>(data[22]), -10, 10);
  reading.sync_interval = Duration{std::chrono::seconds(1)} * (1 << (log_interval + 10)) / 1024;
  if (data[23] == kPeerToPeer) reading.path_delay = PtpInterval(data, 12);
}

void TakeDataSet(std::uint16_t id, PtpBytes data, PtpReading& reading) {
  if (id == kDefaultSet.id) {
    reading.meant_to_lead = data[4] < 128 || data[5] < 248;  // priority1 and clockClass
  } else if (id == kCurrentSet.id) {
    reading.path_delay = PtpInterval(data, 10);
  } else if (id == kTimeProperties.id) {
    reading.utc_offset = std::chrono::seconds(static_cast<std::int16_t>(PtpField(data, 0, 2)));
    reading.counts_tai = (data[2] & kPtpTimescale) != 0;
  } else if (id == kOwnSettings.id) {
    // The read-only socket does not give the kind of timestamps. But only a card's clock is announced as TAI.
    reading.hardware = (data[6] & kPtpTimescale) != 0;
  } else if (id == kPortSet.id) {
    TakePortSet(data, reading);
  } else {
    reading.own_grandmaster = PtpField(data, 38, 4) == 0;  // "gmPresent" means another one
    reading.offset = reading.own_grandmaster ? Duration::zero() : PtpNanos(data, 0);
    reading.ingress = PtpNanos(data, 8);
    reading.grandmaster = fmt::format("{:06x}.{:04x}.{:06x}", PtpField(data, 42, 3), PtpField(data, 45, 2),
                                      PtpField(data, 47, 3));
  }
}

// Returns the answer's position in kDataSets, or nothing if it is none to this round of requests.
std::optional<std::size_t> TakeAnswer(PtpBytes message, std::uint16_t sequence, PtpReading& reading) {
  if (message.size() < kDataAt || (message[0] & 0xFU) != kManagementMessage ||
      (message[kActionAt] & 0xFU) != kResponseAction || PtpField(message, kSequenceAt, 2) != sequence ||
      PtpField(message, kTlvAt, 2) != kManagementTlv) {
    return std::nullopt;
  }
  const auto* set = std::ranges::find(kDataSets, PtpField(message, kIdAt, 2), &DataSet::id);
  if (set == kDataSets.end() || message.size() < kDataAt + set->size) return std::nullopt;
  TakeDataSet(set->id, message.subspan(kDataAt), reading);
  return set - kDataSets.begin();
}

}  // namespace

PtpClient::PtpClient(PtpPlan daemon)
    : daemon_(std::move(daemon)),
      socket_(
          Checked(::socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), "cannot open a socket")) {
  // Without a name the kernel picks an abstract one, which leaves no file behind.
  const sockaddr_un unnamed{.sun_family = AF_UNIX};
  Checked(::bind(socket_.get(), reinterpret_cast<const sockaddr*>(&unnamed), sizeof(sa_family_t)),
          "cannot bind a socket for ptp4l's answers");
}

Parsed<std::string> PtpClient::Connect() {
  std::vector<std::string> paths{daemon_.socket};
  if (daemon_.socket.empty()) paths.assign(kUsualPtpSockets.begin(), kUsualPtpSockets.end());
  std::string error = fmt::format("ptp4l is not running: nothing listens at {}",
                                  daemon_.socket.empty() ? kUsualPtpSockets[2] : daemon_.socket);
  for (const std::string& path : paths) {
    sockaddr_un address{.sun_family = AF_UNIX};
    if (path.size() >= sizeof address.sun_path)
      return {std::nullopt, fmt::format("{} is too long for a socket", path)};
    path.copy(address.sun_path, path.size());
    if (::connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0)
      return {path, {}};
    if (errno == EACCES) {
      error = fmt::format("this user may not use ptp4l's socket {}; run ptp4l with this user's group", path);
    } else if (errno != ENOENT && errno != ECONNREFUSED) {
      error = fmt::format("cannot reach ptp4l at {}: {}", path, ErrorText());
    }
  }
  return {std::nullopt, error};
}

Parsed<PtpReading> PtpClient::Read(Duration timeout) {
  const Parsed<std::string> path = Connect();
  if (!path.value) return {std::nullopt, path.error};
  ++sequence_;
  for (const DataSet& set : kDataSets) {
    const auto request = GetRequest(set.id, daemon_.domain, sequence_);
    if (::send(socket_.get(), request.data(), request.size(), MSG_NOSIGNAL) < 0) break;  // ends as silence
  }
  PtpReading reading;
  std::array<bool, kDataSets.size()> answered{/*kOwnSettings*/ true};
  const auto deadline = std::chrono::steady_clock::now() + timeout;
  while (!std::ranges::all_of(answered, std::identity{})) {
    const auto left =
        std::chrono::ceil<std::chrono::milliseconds>(deadline - std::chrono::steady_clock::now());
    pollfd readable{socket_.get(), POLLIN, 0};
    if (left.count() <= 0 || ::poll(&readable, 1, static_cast<int>(left.count())) == 0) {
      return {std::nullopt, fmt::format("ptp4l does not answer at {}; is its domainNumber {}?", *path.value,
                                        daemon_.domain)};
    }
    std::array<std::uint8_t, 1500> message{};
    const ssize_t size = ::recv(socket_.get(), message.data(), message.size(), 0);
    if (size <= 0) continue;
    if (const auto set = TakeAnswer({message.data(), static_cast<std::size_t>(size)}, sequence_, reading))
      answered[*set] = true;
  }
  reading.lacks_phc2sys = reading.hardware.value_or(false) && LacksPhc2sys();
  return {reading, {}};
}

// Only root may read the card's clock, so the process has to do. With ts2phc the card follows a GNSS
// receiver.
bool PtpClient::LacksPhc2sys() {
  const auto now = std::chrono::steady_clock::now();
  if (now < next_search_) return lacks_phc2sys_;
  next_search_ = now + std::chrono::seconds(1);
  const std::vector<ListedProcess> processes = ListProcesses();
  const auto runs = [&](const char* name) {
    return std::ranges::count(processes, name, &ListedProcess::name) > 0;
  };
  // Where ptp4l is hidden from this process, so are the others.
  lacks_phc2sys_ = runs("ptp4l") && !runs("phc2sys") && !runs("ts2phc");
  return lacks_phc2sys_;
}

}  // namespace takt
