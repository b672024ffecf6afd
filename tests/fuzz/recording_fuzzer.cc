// Does what `takt replay`, `takt trace` and `takt check --measured` do with a recording. The parts of an
// input are the header and the chunks, labelled with their nodes. They are packed and given their checksums
// here. After a header whose label is not 0, the last part is added to the file as it is.
#include <google/protobuf/stubs/logging.h>
#include <sys/mman.h>

#include <fstream>

#include "core/analysis/measured_times.h"
#include "core/load/load.h"
#include "lib/recording/trace.h"
#include "sim/replay/open_loop_replay.h"
#include "sim/replay/output_comparison.h"
#include "sim/replay/replay.h"
#include "takt/v1/recording.pb.h"
#include "tests/fuzz/figures.h"
#include "tests/fuzz/parts.h"

namespace takt::fuzz {
namespace {

// Returns the path of a file that is only in memory.
std::string SaveRecording(const std::vector<Part>& parts) {
  static const Descriptor file(::memfd_create("recording", MFD_CLOEXEC));
  std::string path = "/proc/self/fd/" + std::to_string(file.get());
  ChunkWriter writer(path, ChunkWriter::Mode::kReplace);
  for (const Part& part : parts) {
    if (&part == &parts.back() && parts.front().label != 0) {
      std::ofstream(path, std::ios::app) << part.bytes;
    } else {
      writer.Append(&part == &parts.front() ? kNoIndex : part.label, part.bytes);
    }
  }
  return path;
}

void ReadAsRecorded(RecordingReader& reader) {
  Figures figures(reader.outline(), reader.header().run.end);
  MeasuredTimes times(reader.outline());
  reader.ForEachEvent([&](Index node, const Event& event) {
    figures.Observe(node, event);
    times.Add(event);
  });
  figures.Close();
  reader.Cuts();
}

void Trace(RecordingReader& reader) {
  std::ostringstream trace;
  WriteTrace(reader, trace);
}

// Goes on after a difference, since a forger can write down whatever the kernel does.
void ReplayExactly(RecordingReader& reader, const Plan& plan) {
  Figures figures(plan, reader.header().run.end);
  Replay replay(plan, reader, figures);
  while (const std::optional<RecordedStep> step = reader.Next()) replay.Take(*step);
  figures.Close();
}

// An open-loop replay runs its own timers through a gap in the recording, however long that is.
void TryAnew(RecordingReader& reader, const Plan& plan) {
  Figures figures(plan, reader.header().run.end);
  OpenLoopReplay open_loop(plan, reader, figures);
  OutputComparison comparison(reader.outline(), plan, reader.header().run);
  std::optional<Instant> earliest;
  while (const std::optional<RecordedStep> step = reader.Next()) {
    earliest = std::min(earliest.value_or(step->now), step->now);
    if (step->now > *earliest + std::chrono::seconds(1)) break;
    for (const HostCall& call : step->calls) {
      if (const auto* event = std::get_if<Event>(&call)) comparison.Add(OutputComparison::kRecorded, *event);
    }
    open_loop.Take(*step);
  }
  comparison.Close();
}

// Loading takes longer than all the rest, and most inputs keep the header of the one before.
std::shared_ptr<const Plan> SystemOf(const RecordingReader& reader, const std::string& header) {
  static std::map<std::string, std::shared_ptr<const Plan>> loaded;
  if (loaded.size() > 100) loaded.clear();
  std::shared_ptr<const Plan>& plan = loaded[header];
  if (!plan) plan = LoadRecordedSystem(reader, PureEnvironment());
  return plan;
}

void UseRecording(const std::vector<Part>& parts) {
  const google::protobuf::LogSilencer quiet;
  const std::string path = SaveRecording(parts);
  const auto survives = [&path](const std::function<void(RecordingReader&)>& use) {
    try {
      RecordingReader reader(path);
      use(reader);
      return true;
    } catch (const std::runtime_error&) {
      return false;
    }
  };
  if (!survives(ReadAsRecorded)) return;
  survives(Trace);
  std::shared_ptr<const Plan> plan;
  survives([&](RecordingReader& reader) {
    plan = SystemOf(reader, parts.front().bytes);
    ReplayExactly(reader, *plan);
  });
  if (plan) survives([&](RecordingReader& reader) { TryAnew(reader, *plan); });
}

}  // namespace
}  // namespace takt::fuzz

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size, std::size_t most,
                                               unsigned seed) {
  return takt::fuzz::MutateParts(data, size, most, seed, [](std::size_t place) -> const auto& {
    const google::protobuf::Message& header = takt::v1::RecordingHeader::default_instance();
    return place == 0 ? header : takt::v1::RecordingChunk::default_instance();
  });
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  takt::fuzz::UseRecording(takt::fuzz::SplitParts({reinterpret_cast<const char*>(data), size}));
  return 0;
}
