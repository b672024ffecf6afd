#include "lib/recording/live_recorder.h"

#include <spdlog/spdlog.h>

#include <condition_variable>
#include <mutex>
#include <thread>

#include "core/kernel/kernel.h"
#include "lib/recording/journal_ring.h"
#include "lib/recording/last_seconds.h"
#include "lib/recording/writer.h"

namespace takt {
namespace {

// Also the most that a crash of the process loses.
constexpr std::chrono::milliseconds kDrainInterval{50};

// Enough for `seconds` in which nothing is drained.
std::size_t JournalRingSize(const Plan& plan, Index node, double seconds) {
  double each_second = 0;
  for (const Index actor : plan.nodes[node].actors) {
    for (const Index index : plan.actors[actor].tasks) {
      const TaskPlan& task = plan.tasks[index];
      std::size_t entries = 12 + 3 * task.channel_inputs.size() + 4 * task.channel_outputs.size();
      for (const Output& output : task.signal_outputs)
        entries += 3 + 2 * plan.signals[output.target].variables.size();
      for (const SignalInput& input : task.signal_inputs) entries += 5 + input.variable_slots.size() / 8;
      each_second +=
          static_cast<double>(entries) / (task.period > Duration::zero() ? Seconds(task.period) : 0.01);
    }
  }
  return static_cast<std::size_t>(std::clamp(each_second * seconds, 0x1p12, 0x1p18));
}

}  // namespace

class LiveRecorder::Impl final : private JournalRing::Consumer, private Journal {
 public:
  Impl(const Plan& plan, const RecorderSettings& settings, const RecordedRun& run)
      : ring(JournalRingSize(plan, run.nodes.front(), settings.file.empty() ? 0.25 : 2),
             Kernel::StateSize(plan, run.nodes.front())),
        node_(run.nodes.front()) {
    if (!settings.miss_folder.empty()) last_seconds_.emplace(plan, run, settings.miss_folder);
    if (settings.succeeds) {
      if (last_seconds_) last_seconds_->Interrupt();
      ring.AskForSnapshot();
      if (!settings.file.empty()) sequel_ = {&plan, run, settings.file};
      return;
    }
    if (settings.file.empty()) return;
    try {
      file_.emplace(settings.file, settings.shared ? ChunkWriter::Mode::kJoin : ChunkWriter::Mode::kKeepOld,
                    plan, run);
    } catch (const DiskFull& error) {
      Abandon(error.what());
    }
  }

  void Start() {
    thread_ = std::jthread([this](const std::stop_token& stop) {
      std::mutex mutex;
      std::condition_variable_any nothing;
      std::unique_lock lock(mutex);
      while (!nothing.wait_for(lock, stop, kDrainInterval, [&] { return stop.stop_requested(); })) Turn();
    });
  }

  void Stop() {
    thread_ = {};
    Turn();
    if (ring.EndsInGap()) Gap();
    End("");
    if (last_seconds_) last_seconds_->Interrupt();
    SaveIfDue();
  }

  JournalRing ring;

 private:
  // A file that is yet to be begun.
  struct Sequel {
    const Plan* plan;
    RecordedRun run;
    std::string file;
  };

  void Turn() {
    now_ = std::chrono::steady_clock::now() - started_;
    ring.Drain(*this);
    PassOnSteps();
    if (last_seconds_ && last_seconds_->WantsSnapshot(now_)) ring.AskForSnapshot();
  }

  Journal& journal() override { return *this; }
  void Told(Instant now, const Stimulus& stimulus) noexcept override { encoder_.Told(now, stimulus); }
  void Done(Instant next_tick, std::span<const std::byte> state) noexcept override {
    encoder_.Done(next_tick, state);
  }
  void Called(const HostCall& call) noexcept override {
    encoder_.Called(call);
    if (const auto* event = std::get_if<Event>(&call); event != nullptr && last_seconds_)
      last_seconds_->Observe(now_, *event);
  }

  void Gap() override {
    PassOnSteps();
    const std::string failure = "steps came faster than they could be written";
    if (file_) spdlog::warn("the recording {} ends here, and control goes on: {}", file_->path(), failure);
    End(failure);
    if (last_seconds_) last_seconds_->Interrupt();
    SaveIfDue();
  }

  void Snapshot(std::span<const std::byte> state) override {
    PassOnSteps();
    if (std::optional<Sequel> sequel = std::exchange(sequel_, std::nullopt)) Begin(*sequel, state);
    if (last_seconds_) last_seconds_->BeginSegment(now_, state);
  }

  void Begin(Sequel& sequel, std::span<const std::byte> state) {
    sequel.run.source = RecordedRun::Source::kLastSeconds;
    try {
      file_.emplace(sequel.file, ChunkWriter::Mode::kKeepOld, *sequel.plan, sequel.run);
      file_->Append(node_, EncodeSnapshot(Kernel::NameState(*sequel.plan, node_, state)));
      spdlog::info("the recording goes on in {}", file_->path());
    } catch (const std::runtime_error& error) {
      Abandon(error.what());
    }
  }

  void PassOnSteps() {
    const std::string steps = encoder_.Take();
    try {
      if (file_) file_->Append(node_, steps);
    } catch (const std::runtime_error& error) {
      Abandon(error.what());
    }
    if (last_seconds_) last_seconds_->Add(steps);
    SaveIfDue();
  }

  void End(const std::string& failure) {
    if (!file_) return;
    try {
      file_->Append(node_, EncodeEnd(failure));
      file_->Sync();
      file_.reset();
    } catch (const std::runtime_error& error) {
      Abandon(error.what());
    }
  }

  void Abandon(std::string_view why) {
    spdlog::warn("the recording ends here, and control goes on: {}", why);
    file_.reset();
  }

  void SaveIfDue() {
    if (!last_seconds_ || !last_seconds_->SaveIsDue(now_)) return;
    try {
      spdlog::warn("{}", last_seconds_->Save());
    } catch (const std::runtime_error& error) {
      spdlog::warn("the seconds around a miss are not saved: {}; choose a folder with --save-misses",
                   error.what());
    }
  }

  Index node_;
  StepEncoder encoder_;
  std::optional<Sequel> sequel_;
  std::optional<RecordingWriter> file_;
  std::optional<LastSeconds> last_seconds_;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  Duration now_{};
  std::jthread thread_;
};

LiveRecorder::LiveRecorder(const Plan& plan, Index node, const RecorderSettings& settings, Duration origin,
                           Instant end) {
  if (settings.file.empty() && settings.miss_folder.empty()) return;
  impl_ =
      std::make_unique<Impl>(plan, settings, RecordedRun{RecordedRun::Source::kLive, origin, end, {node}});
}

LiveRecorder::~LiveRecorder() {
  try {
    if (impl_) impl_->Stop();
  } catch (const std::exception& error) {
    spdlog::warn("the recording could not be finished: {}", error.what());
  }
}

Journal* LiveRecorder::journal() { return impl_ ? &impl_->ring : nullptr; }

void LiveRecorder::Start() {
  if (impl_) impl_->Start();
}

}  // namespace takt
