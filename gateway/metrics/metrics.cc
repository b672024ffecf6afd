#include "gateway/metrics/metrics.h"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <array>
#include <limits>

#include "gateway/metrics/metric_table.h"

namespace takt::gateway {
namespace {

prometheus::ClientMetric::Histogram Cumulative(const v1::Histogram& from) {
  prometheus::ClientMetric::Histogram histogram;
  for (int i = 0; i < from.counts_size(); ++i) {
    histogram.sample_count += from.counts(i);
    const double bound = i < from.bounds_ns_size() ? Seconds(Duration{from.bounds_ns(i)})
                                                   : std::numeric_limits<double>::infinity();
    histogram.bucket.push_back({histogram.sample_count, bound});
  }
  histogram.sample_sum = from.sum_ns() / 1e9;
  return histogram;
}

prometheus::MetricFamily FamilyOf(const Metric& metric, const Subjects& subjects) {
  constexpr std::array kTypes{prometheus::MetricType::Counter, prometheus::MetricType::Gauge,
                              prometheus::MetricType::Histogram};
  prometheus::MetricFamily family{"takt_" + std::string(metric.name), std::string(metric.help),
                                  kTypes[static_cast<std::size_t>(metric.kind)]};
  for (Sample& sample : metric.samples(subjects)) {
    prometheus::ClientMetric& series = family.metric.emplace_back();
    for (auto& [name, value] : sample.labels) series.label.push_back({std::move(name), std::move(value)});
    // The family's type decides which of these is written.
    series.counter.value = series.gauge.value = sample.number;
    if (sample.histogram != nullptr) series.histogram = Cumulative(*sample.histogram);
  }
  return family;
}

}  // namespace

// The counts live on the nodes, so each scrape is built afresh from their last reports.
std::string MetricsText(const Plan& plan, const std::vector<NodeView>& nodes,
                        const std::vector<PropertyStatus>& properties) {
  const Subjects subjects(plan, nodes, properties);
  std::vector<prometheus::MetricFamily> families;
  for (const Metric& metric : MetricTable()) families.push_back(FamilyOf(metric, subjects));
  return prometheus::TextSerializer().Serialize(families);
}

}  // namespace takt::gateway
