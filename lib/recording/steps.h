// Steps to and from the bytes of a RecordingChunk. Such bytes can be joined end to end.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/kernel/journal.h"
#include "core/kernel/named_state.h"
#include "core/plan/plan.h"

namespace takt {

namespace v1 {
class RecordingChunk;
}

// One Kernel::Tell.
struct RecordedStep {
  RecordedStep() = default;
  RecordedStep(RecordedStep&&) = default;
  RecordedStep& operator=(RecordedStep&&) = default;

  Index node = 0;
  Instant now;
  std::uint64_t order = 0;
  Stimulus stimulus;
  std::vector<HostCall> calls;
  Instant next_tick;
  std::vector<std::vector<Value>> values;  // what the spans above refer to
};

// See snapshot_migration.h for how to use one.
struct Snapshot {
  static constexpr std::uint32_t kFormat = 2;

  std::uint32_t format = kFormat;
  NamedState state;
  std::string memory;  // in place of that, in format 1
};

struct DecodedChunk {
  std::uint64_t number = 0;
  std::optional<Snapshot> snapshot;
  std::vector<RecordedStep> steps;
  std::optional<std::string> end;  // after the last step: the failure that ended the recording, or empty
};

// Allocates, so it is not for the real-time path.
class StepEncoder final : public Journal {
 public:
  // The steps of all encoders that share `order` are numbered together.
  explicit StepEncoder(std::uint64_t* order = nullptr);
  ~StepEncoder() override;

  // Forgets a step that was not Done.
  void Told(Instant now, const Stimulus& stimulus) noexcept override;
  void Called(const HostCall& call) noexcept override;
  void Done(Instant next_tick, std::span<const std::byte> state) noexcept override;

  std::size_t size() const { return bytes_.size(); }
  std::string Take();

 private:
  std::uint64_t* order_;
  std::unique_ptr<v1::RecordingChunk> open_;
  std::string bytes_;
};

std::string EncodeChunkNumber(std::uint64_t number);
std::string EncodeSnapshot(const NamedState& state);
std::string EncodeEnd(const std::string& failure);

// Nothing if it is malformed, or names something that `outline` does not have on `node`.
std::optional<DecodedChunk> DecodeChunk(const std::string& bytes, const Plan& outline, Index node);

// Bit for bit, as far as a recording under those `rules` tells.
bool AreOneCall(const HostCall& a, const HostCall& b, std::uint32_t rules);
// All fields, by number.
std::string DumpCall(const HostCall& call);

}  // namespace takt
