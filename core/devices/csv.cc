#include "core/devices/csv.h"

#include <algorithm>

#include "core/devices/channel_map.h"
#include "core/devices/csv_table.h"

namespace takt {
namespace {

enum class CsvEvents : std::uint8_t { kRows, kChanges, kRising, kFalling, kNone };

struct CsvTrack {
  std::vector<CsvSample> samples;
  bool interpolate = false;
  CsvEvents events = CsvEvents::kNone;
};

struct CsvRecording {
  std::vector<CsvTrack> tracks;     // of the inputs
  std::vector<DeviceEvent> events;  // in order, as if played from the origin
  Duration end = Duration::max();   // reads fail after this
};

class CsvPlayer final : public Device {
 public:
  CsvPlayer(std::shared_ptr<const CsvRecording> recording, Instant start)
      : recording_(std::move(recording)), state_{std::max(start, kOrigin)} {}

  std::optional<Value> Read(Index channel, Instant at) noexcept override {
    const Duration time = at - state_.start;
    const CsvTrack& track = recording_->tracks[channel];
    const auto next = std::ranges::upper_bound(track.samples, time, {}, &CsvSample::at);
    if (next == track.samples.begin() || time > recording_->end) return std::nullopt;
    const CsvSample& last = *(next - 1);
    if (!track.interpolate || next == track.samples.end() || !last.value || !next->value) return last.value;
    const double share = Seconds(time - last.at) / Seconds(next->at - last.at);
    return Value::Real(std::lerp(last.value->real(), next->value->real(), share));
  }

  bool Write(Index /*channel*/, Instant /*at*/, Value /*value*/) noexcept override { return true; }

  std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override {
    const Instant at = NextEvent();
    if (at == kNever || at > now) return std::nullopt;
    const DeviceEvent& event = recording_->events[state_.events_taken++];
    return DeviceEvent{event.channel, at, event.value};
  }

  Instant NextEvent() const noexcept override {
    if (state_.events_taken == recording_->events.size()) return kNever;
    return state_.start + (recording_->events[state_.events_taken].at - kOrigin);
  }

  std::span<std::byte> State() noexcept override { return std::as_writable_bytes(std::span(&state_, 1)); }

 private:
  struct Position {
    Instant start;
    std::size_t events_taken = 0;
  };

  std::shared_ptr<const CsvRecording> recording_;
  Position state_;
};

// Before its first row a channel counts as zero.
void AddCsvEvents(const CsvTrack& track, Index channel, Type type, std::vector<DeviceEvent>& events) {
  double before = 0;
  for (const CsvSample& sample : track.samples) {
    if (!sample.value) continue;
    const double now = AsNumber(type, *sample.value);
    const std::array<bool, 5> raised{true, now != before, before == 0 && now != 0, before != 0 && now == 0,
                                     false};
    if (raised[static_cast<std::size_t>(track.events)] && sample.at >= Duration::zero())
      events.push_back({channel, kOrigin + sample.at, *sample.value});
    before = now;
  }
}

CsvTrack ReadCsvTrack(Fields& keys, Channel& channel) {
  CsvTrack track{.interpolate = keys.Flag("interpolate").value_or(false)};
  if (track.interpolate && channel.type != Type::kLreal)
    keys.Error("interpolate", "only an lreal can be interpolated");
  if (const auto events = keys.Choice("events", {"rows", "changes", "rising", "falling"}))
    track.events = static_cast<CsvEvents>(*events);
  channel.raises_events = keys.Optional("events") != nullptr;
  return track;
}

void ReadCsvFormat(Fields& fields, CsvRequest& request) {
  const Item* time = fields.Optional("time");
  request.time = {.heading = fields.Text("time").value_or(""),
                  .where = time != nullptr ? time->where : fields.where()};
  if (fields.Choice("time_unit", {"ns", "us", "ms", "s", "m", "h"}))
    request.time_unit = fields.Text("time_unit");
  if (const auto mark = fields.Choice("decimal", {"point", "comma"}))
    request.decimal_mark = *mark == 0 ? '.' : ',';
}

}  // namespace

DeviceModel ReadCsvDevice(Fields& fields, LoadContext& context) {
  const std::size_t errors = context.diagnostics().count();
  auto recording = std::make_shared<CsvRecording>();
  CsvRequest request;
  DeviceModel model{.simulated = true};
  model.channels = ReadChannelMaps(fields, "type", [&](Fields& keys, Channel& channel) {
    channel.type = ReadType(keys.Optional("type"), keys.diagnostics()).value_or(Type::kLreal);
    if (channel.output) return;
    if (channel.type == Type::kTime) keys.Error("type", "a column gives numbers, so its type cannot be time");
    request.columns.push_back({keys.Text("column").value_or(channel.name), channel.type, keys.where()});
    recording->tracks.push_back(ReadCsvTrack(keys, channel));
  });
  ReadCsvFormat(fields, request);
  const bool ends = fields.Choice("at_end", {"hold", "fail"}) == 1U;
  const Item* file = fields.Required("file");
  const std::optional<std::string> path = ReadText(file, context.diagnostics());
  const std::optional<std::uint32_t> number = path ? context.ReadFile(*path, file->where) : std::nullopt;
  if (!number || context.diagnostics().count() != errors) return model;
  request.file = *number;
  auto columns = ReadCsvTable(request, context);
  if (!columns) return model;

  Duration last = Duration::min();
  for (Index channel = 0; channel < columns->size(); ++channel) {
    CsvTrack& track = recording->tracks[channel];
    track.samples = std::move((*columns)[channel]);
    last = std::max(last, track.samples.back().at);
    AddCsvEvents(track, channel, model.channels[channel].type, recording->events);
  }
  if (ends) recording->end = last;
  std::ranges::stable_sort(recording->events, {}, &DeviceEvent::at);
  model.open = [recording](const DeviceStart& start) {
    return std::make_unique<CsvPlayer>(recording, start.now);
  };
  return model;
}

}  // namespace takt
