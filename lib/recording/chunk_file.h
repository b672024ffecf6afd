// The framing of a recording, which proto/takt/v1/recording.proto describes.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "core/value.h"
#include "lib/platform/descriptor.h"

namespace takt {

// There is no room for the file, as opposed to a path that cannot be used.
class DiskFull : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Appends chunks, each with one write, so that several processes can share a file. Failures throw.
class ChunkWriter {
 public:
  enum class Mode : std::uint8_t {
    kReplace,  // but never a file that is no recording
    kKeepOld,  // the same, and an earlier recording becomes PATH.old
    kJoin,     // a file that another process has begun
  };

  ChunkWriter(std::string path, Mode mode);

  void Append(Index node, std::string_view payload);
  // Waits until all is on the disk.
  void Sync();
  const std::string& path() const { return path_; }

 private:
  void Write(std::string_view bytes);
  [[noreturn]] void Fail() const;

  std::string path_;
  Descriptor file_;
};

class ChunkReader {
 public:
  struct Chunk {
    Index node = 0;
    std::uint32_t length = 0;
    std::uint64_t offset = 0;
  };

  // Checks every chunk. Leaves out those that their writer did not finish, and throws on any other damage.
  explicit ChunkReader(std::string path);

  const std::vector<Chunk>& chunks() const { return chunks_; }
  std::string Payload(const Chunk& chunk) const;
  [[noreturn]] void Damaged(std::uint64_t offset, std::string_view cause) const;

 private:
  struct Probe {
    bool whole = false;
    Chunk chunk;
    std::uint64_t end = 0;  // as far as its head tells
  };

  void CheckStart() const;
  Probe ProbeAt(std::uint64_t offset) const;
  std::uint64_t NextWholeChunk(const Probe& broken) const;
  std::uint64_t SizeWithoutZeros() const;
  std::string ReadAt(std::uint64_t offset, std::uint64_t most) const;

  std::string path_;
  Descriptor file_;
  std::uint64_t size_ = 0;
  std::vector<Chunk> chunks_;
};

}  // namespace takt
