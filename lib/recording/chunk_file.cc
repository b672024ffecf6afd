#include "lib/recording/chunk_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <fstream>

namespace takt {
namespace {

constexpr std::string_view kFileMagic = "TAKTREC\n";
constexpr std::string_view kChunkMagic = "TKch";
constexpr std::uint32_t kFormatVersion = 1;
constexpr std::size_t kFileHead = 12;
constexpr std::size_t kChunkHead = 20;
constexpr std::size_t kLargestPayload = std::size_t{256} << 20U;

std::string WordBytes(std::uint32_t word) { return {reinterpret_cast<const char*>(&word), sizeof word}; }

std::uint32_t WordAt(std::string_view bytes, std::size_t offset) {
  std::uint32_t word = 0;
  std::memcpy(&word, &bytes[offset], sizeof word);
  return word;
}

std::uint32_t Crc32(std::string_view bytes) {
  return static_cast<std::uint32_t>(crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

void MakeRoomFor(const std::string& path, ChunkWriter::Mode mode) {
  struct stat status{};
  if (::stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode) || status.st_size == 0) return;
  std::string start(std::min(kFileMagic.size(), static_cast<std::size_t>(status.st_size)), '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  // A power cut can leave a recording as nothing but zeros.
  if (!kFileMagic.starts_with(start) && start != std::string(start.size(), '\0')) {
    throw std::runtime_error(fmt::format("{} exists and is not a recording, so it is not replaced", path));
  }
  if (mode == ChunkWriter::Mode::kKeepOld && std::rename(path.c_str(), (path + ".old").c_str()) != 0) {
    throw std::runtime_error(fmt::format("cannot keep the earlier {0} as {0}.old: {1}", path, ErrorText()));
  }
}

}  // namespace

ChunkWriter::ChunkWriter(std::string path, Mode mode) : path_(std::move(path)) {
  // A limit on the file's size, or a pipe whose reader has gone, must not end the process.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
  if (mode != Mode::kJoin) MakeRoomFor(path_, mode);
  const int flags =
      O_WRONLY | O_APPEND | O_NONBLOCK | O_CLOEXEC | (mode == Mode::kJoin ? 0 : O_CREAT | O_TRUNC);
  file_ = Descriptor(::open(path_.c_str(), flags, 0666));
  if (!file_) Fail();
  if (mode != Mode::kJoin) Write(std::string(kFileMagic) + WordBytes(kFormatVersion));
}

void ChunkWriter::Append(Index node, std::string_view payload) {
  uLongf length = compressBound(payload.size());
  std::string packed(length, '\0');
  if (payload.size() > kLargestPayload ||
      compress2(reinterpret_cast<Bytef*>(packed.data()), &length,
                reinterpret_cast<const Bytef*>(payload.data()), payload.size(), Z_BEST_SPEED) != Z_OK) {
    throw std::runtime_error(fmt::format("cannot write {}: a chunk is too large", path_));
  }
  packed.resize(length);
  const std::string head = std::string(kChunkMagic) + WordBytes(node) +
                           WordBytes(static_cast<std::uint32_t>(length)) + WordBytes(Crc32(packed));
  Write(head + WordBytes(Crc32(head)) + packed);
}

void ChunkWriter::Sync() {
  if (::fdatasync(file_.get()) != 0 && errno != EINVAL) Fail();
}

void ChunkWriter::Write(std::string_view bytes) {
  constexpr int kPipePatienceMs = 2000;
  while (!bytes.empty()) {
    const ssize_t written = ::write(file_.get(), bytes.data(), bytes.size());
    pollfd writable{file_.get(), POLLOUT, 0};
    if (written >= 0) {
      bytes.remove_prefix(static_cast<std::size_t>(written));
    } else if (errno != EINTR && (errno != EAGAIN || ::poll(&writable, 1, kPipePatienceMs) == 0)) {
      Fail();
    }
  }
}

void ChunkWriter::Fail() const {
  const int error = errno;
  const std::string text =
      fmt::format("cannot write {}: {}", path_, error == EAGAIN ? "nothing reads it" : ErrorText(error));
  if (error == ENOSPC || error == EDQUOT || error == EFBIG) throw DiskFull(text);
  throw std::runtime_error(text);
}

ChunkReader::ChunkReader(std::string path)
    : path_(std::move(path)), file_(::open(path_.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)) {
  struct stat status{};
  if (!file_ || ::fstat(file_.get(), &status) != 0)
    throw std::runtime_error(fmt::format("cannot read {}: {}", path_, ErrorText()));
  if (!S_ISREG(status.st_mode)) throw std::runtime_error(fmt::format("{} is not a regular file", path_));
  size_ = static_cast<std::uint64_t>(status.st_size);
  CheckStart();
  for (std::uint64_t offset = kFileHead; offset < size_;) {
    const Probe probe = ProbeAt(offset);
    if (probe.whole) chunks_.push_back(probe.chunk);
    offset = probe.whole ? probe.end : NextWholeChunk(probe);
  }
}

void ChunkReader::CheckStart() const {
  const std::string start = ReadAt(0, kFileHead);
  if (!kFileMagic.starts_with(start.substr(0, kFileMagic.size())))
    throw std::runtime_error(fmt::format("{} is not a recording; make one with --record", path_));
  if (start.size() == kFileHead && WordAt(start, kFileMagic.size()) != kFormatVersion) {
    throw std::runtime_error(fmt::format("{} has format {}, and this release reads format {}", path_,
                                         WordAt(start, kFileMagic.size()), kFormatVersion));
  }
}

ChunkReader::Probe ChunkReader::ProbeAt(std::uint64_t offset) const {
  Probe probe{.chunk = {.offset = offset}, .end = offset + kChunkHead};
  const std::string head = ReadAt(offset, kChunkHead);
  if (head.size() < kChunkHead || Crc32(head.substr(0, 16)) != WordAt(head, 16)) return probe;
  probe.chunk.node = WordAt(head, 4);
  probe.chunk.length = WordAt(head, 8);
  probe.end += probe.chunk.length;
  probe.whole =
      probe.end <= size_ && Crc32(ReadAt(offset + kChunkHead, probe.chunk.length)) == WordAt(head, 12);
  return probe;
}

// A write that was cut short is followed by another node's chunk, or by the end of the file, sooner than its
// head says. After a power cut, zeros can stand for what was never written.
std::uint64_t ChunkReader::NextWholeChunk(const Probe& broken) const {
  const std::uint64_t offset = broken.chunk.offset;
  const std::string extent = ReadAt(offset, broken.end - offset + kChunkMagic.size() - 1);
  for (std::size_t at = extent.find(kChunkMagic, 1); at != std::string::npos;
       at = extent.find(kChunkMagic, at + 1)) {
    if (ProbeAt(offset + at).end > offset + at + kChunkHead) return offset + at;
  }
  if (broken.end > SizeWithoutZeros()) return size_;
  Damaged(offset, "a checksum is wrong");
}

std::uint64_t ChunkReader::SizeWithoutZeros() const {
  std::uint64_t end = size_;
  while (end > 0) {
    const std::uint64_t from = end - std::min<std::uint64_t>(end, 65536);
    const std::size_t last = ReadAt(from, end - from).find_last_not_of('\0');
    if (last != std::string::npos) return from + last + 1;
    end = from;
  }
  return 0;
}

std::string ChunkReader::Payload(const Chunk& chunk) const {
  std::string packed = ReadAt(chunk.offset + kChunkHead, chunk.length);
  std::string payload;
  std::array<char, 65536> piece;
  z_stream stream{.next_in = reinterpret_cast<Bytef*>(packed.data()),
                  .avail_in = static_cast<uInt>(packed.size())};
  int status = inflateInit(&stream);
  while (status == Z_OK && payload.size() <= kLargestPayload) {
    stream.next_out = reinterpret_cast<Bytef*>(piece.data());
    stream.avail_out = static_cast<uInt>(piece.size());
    status = inflate(&stream, Z_NO_FLUSH);
    payload.append(piece.data(), piece.size() - stream.avail_out);
  }
  inflateEnd(&stream);
  if (status != Z_STREAM_END) Damaged(chunk.offset, "a chunk cannot be unpacked");
  return payload;
}

void ChunkReader::Damaged(std::uint64_t offset, std::string_view cause) const {
  const std::string rescue =
      offset <= kFileHead ? "" : fmt::format("; `head -c {}` of it gives the part that is sound", offset);
  throw std::runtime_error(fmt::format("{} is damaged at byte {}: {}{}", path_, offset, cause, rescue));
}

std::string ChunkReader::ReadAt(std::uint64_t offset, std::uint64_t most) const {
  std::string bytes(std::min(most, size_ - std::min(offset, size_)), '\0');
  const ssize_t count = ::pread(file_.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset));
  if (count < 0) throw std::runtime_error(fmt::format("cannot read {}: {}", path_, ErrorText()));
  bytes.resize(static_cast<std::size_t>(count));
  return bytes;
}

}  // namespace takt
