#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <type_traits>
#include <vector>

#include "gateway/metrics/subjects.h"

namespace takt::gateway {

struct Sample {
  MetricLabels labels;
  double number = 0;
  const v1::Histogram* histogram = nullptr;
};
using Samples = std::vector<Sample>;

// What a metric's reader may return.
template <typename Number>
  requires std::is_arithmetic_v<Number>
Samples ToSamples(Number number) {
  return {{.number = static_cast<double>(number)}};
}
inline Samples ToSamples(Duration time) { return ToSamples(Seconds(time)); }
inline Samples ToSamples(Samples samples) { return samples; }
inline Samples ToSamples(const v1::Histogram& histogram) {
  const bool absent = histogram.counts_size() != histogram.bounds_ns_size() + 1;
  return absent ? Samples{} : Samples{{.histogram = &histogram}};
}
template <typename T>
Samples ToSamples(const std::optional<T>& value) {
  return value ? ToSamples(*value) : Samples{};
}

struct Metric {
  enum class Kind : std::uint8_t { kCounter, kGauge, kHistogram };

  // `read` is a member of T, or a function of a T and, if it needs that, of the whole status that T is part
  // of. The labels of its samples follow those of the subject.
  template <typename T, typename Read>
  static Metric Of(Kind kind, std::string_view name, std::string_view help, Read read) {
    return {name, kind, help, [kind, read](const Subjects& subjects) {
              Samples all;
              for (const Subject<T>& subject : subjects.Each<T>()) {
                if (kind == Kind::kGauge && subject.reporter != nullptr && !subject.reporter->up) continue;
                for (Sample& sample : SamplesOf(subject, read)) {
                  sample.labels.insert(sample.labels.begin(), subject.labels.begin(), subject.labels.end());
                  all.push_back(std::move(sample));
                }
              }
              return all;
            }};
  }

  std::string_view name;  // without "takt_"
  Kind kind;
  std::string_view help;
  std::function<Samples(const Subjects&)> samples;

 private:
  template <typename T, typename Read>
  static Samples SamplesOf(const Subject<T>& subject, const Read& read) {
    if constexpr (std::is_invocable_v<Read, const T&>) {
      return ToSamples(std::invoke(read, *subject.thing));
    } else {
      return ToSamples(read(*subject.thing, *subject.reporter->status));
    }
  }
};

}  // namespace takt::gateway
