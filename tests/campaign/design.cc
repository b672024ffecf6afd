#include "tests/campaign/design.h"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "core/load/load.h"
#include "core/text.h"

namespace takt::campaign {
namespace {

constexpr std::int64_t kSumModulus = 1'000'003;

// Its input reads the millisecond of the instant.
class Probe final : public Device {
 public:
  std::optional<Value> Read(Index /*channel*/, Instant at) noexcept override {
    return Value{Nanos(at) / 1'000'000};
  }
  bool Write(Index /*channel*/, Instant /*at*/, Value /*value*/) noexcept override { return true; }
};

std::string WritesOf(const std::string& device, const std::string& signal) {
  std::vector<std::string> writes;
  for (const char* part : {"sample", "ref", "sum", "runs"})
    writes.push_back(fmt::format("{0}.{2}: {{value: {1}.{2}, safe: -1}}", device, signal, part));
  return Join(writes, ", ");
}

std::string ActorsOf(const LoopDesign& loop, std::size_t l) {
  std::string text = fmt::format(
      "  reference{0}: {{node: n{1}, period: {2}ms, deadline: {3}ms, wcet: 100us, outputs: {{r{0}.ref: "
      "TIME_TO_LINT(now()) + 1}}}}\n"
      "  sensor{0}: {{node: n{4}, wcet: 100us, outputs: {{s{0}_0.sample: in{0}.clock, s{0}_0.sum: "
      "in{0}.clock, s{0}_0.ref: 0, s{0}_0.runs: 0}}}}\n",
      l, loop.reference, loop.reference_period, loop.period, loop.sensor);
  for (std::size_t i = 0; i < loop.stages.size(); ++i) {
    std::vector<std::string> nodes;
    for (const Index node : loop.stages[i]) nodes.push_back(fmt::format("n{}", node));
    const std::string in = fmt::format("s{}_{}", l, i);
    text += fmt::format(
        "  stage{0}_{1}:\n    node: [{2}]\n    wcet: 200us\n"
        "    blocks: {{count: {{type: st, outputs: {{n: lint}}, code: 'n := n + 1;'}}}}\n"
        "    outputs: {{{4}.sample: {3}.sample, {4}.ref: {5}, {4}.runs: {6}, {4}.sum: ({3}.sum * 31 + {5}) "
        "MOD {7}}}\n",
        l, i, Join(nodes, ", "), in, fmt::format("s{}_{}", l, i + 1),
        i == 0 ? fmt::format("r{}.ref", l) : in + ".ref", i == 0 ? "count.n" : in + ".runs", kSumModulus);
  }
  const std::string last = fmt::format("s{}_{}", l, loop.stages.size());
  text += fmt::format("  actuator{}: {{node: n{}, wcet: 100us, miss_limit: {}, outputs: {{{}}}}}\n", l,
                      loop.actuator, loop.miss_limit, WritesOf(fmt::format("out{}", l), last));
  if (loop.follower_deadline == 0) return text;
  return text +
         fmt::format(
             "  follower{}: {{node: n{}, trigger: {}, deadline: {}ms, wcet: 100us, outputs: {{{}}}}}\n", l,
             loop.follower, last, loop.follower_deadline, WritesOf(fmt::format("copy{}", l), last));
}

// The spare node comes after the `ordinary` ones.
void PlaceStages(LoopDesign& loop, Dice& dice, Index ordinary, bool spare) {
  for (int stages = dice.Between(1, 3); stages > 0; --stages) {
    std::vector<Index>& hosts = loop.stages.emplace_back(1, dice.Below(ordinary));
    if (spare && (loop.stages.size() == 1 || dice.OneIn(2))) hosts.push_back(ordinary);
    const Index other = dice.Below(ordinary);
    if (dice.OneIn(spare ? 6 : 2) && other != hosts.front()) hosts.push_back(other);
    if (dice.OneIn(2)) std::ranges::reverse(hosts);
  }
}

}  // namespace

std::int64_t LoopDesign::Sum(std::int64_t sample, std::int64_t ref) const {
  std::int64_t sum = sample;
  for (std::size_t stage = 0; stage < stages.size(); ++stage) sum = (sum * 31 + ref) % kSumModulus;
  return sum;
}

std::int64_t LoopDesign::NewestRef(std::int64_t start) const {
  return start < period ? 0 : (start - period) / reference_period * reference_period + 1;
}

Design::Design(Dice& dice, bool spare) : nodes(static_cast<Index>(dice.Between(3, 5))) {
  const Index ordinary = spare ? nodes - 1 : nodes;
  for (int count = dice.Between(1, 2); count > 0; --count) {
    LoopDesign& loop = loops.emplace_back();
    loop.period = std::array{10, 20, 25, 40}[dice.Below(4)];
    loop.offset = dice.OneIn(2) ? 0 : dice.Between(0, loop.period - 1);
    loop.deadline = dice.OneIn(3) ? loop.period : dice.Between(8, loop.period);
    loop.miss_limit = dice.Between(1, 4);
    loop.sensor = dice.Below(ordinary);
    loop.actuator = dice.OneIn(2) ? loop.sensor : dice.Below(ordinary);
    loop.reference = dice.Below(ordinary);
    loop.reference_period = loop.period * dice.Between(1, 3);
    loop.follower = dice.Below(ordinary);
    loop.follower_deadline = dice.OneIn(3) ? dice.Between(1, 15) : 0;
    PlaceStages(loop, dice, ordinary, spare);
  }
}

std::string Design::Text(bool second_version) const {
  std::vector<std::vector<std::string>> devices(nodes);
  std::string signals = second_version ? "  extra: {n: lint}\n" : "";
  std::string actors =
      second_version ? "  extra: {node: n0, period: 30ms, outputs: {extra.n: more.clock + s0_0.sum}}\n" : "";
  if (second_version) devices[0].emplace_back("more: {driver: probe}");
  std::string transactions;
  for (std::size_t l = 0; l < loops.size(); ++l) {
    const LoopDesign& loop = loops[l];
    signals += fmt::format("  r{}: {{ref: lint}}\n", l);
    std::string members = fmt::format("sensor{}", l);
    for (std::size_t i = 0; i <= loop.stages.size(); ++i) {
      signals += fmt::format("  s{}_{}: {{sample: lint, ref: lint, sum: lint, runs: lint}}\n", l, i);
      if (i < loop.stages.size()) members += fmt::format(", stage{}_{}", l, i);
    }
    transactions += fmt::format(
        "  loop{0}: {{period: {1}ms, offset: {2}ms, deadline: {3}ms, actors: [{4}, actuator{0}]}}\n", l,
        loop.period, loop.offset, loop.deadline, members);
    devices[loop.sensor].push_back(fmt::format("in{}: {{driver: probe}}", l));
    devices[loop.actuator].push_back(fmt::format("out{}: {{driver: probe}}", l));
    if (loop.follower_deadline > 0)
      devices[loop.follower].push_back(fmt::format("copy{}: {{driver: probe}}", l));
    actors += ActorsOf(loop, l);
  }
  std::string text = fmt::format("takt: 1\nname: generated\nholdover: {}ms\nnodes:\n", kHoldover);
  for (Index node = 0; node < nodes; ++node)
    text += fmt::format("  n{}: {{devices: {{{}}}}}\n", node, Join(devices[node], ", "));
  return text + "signals:\n" + signals + "transactions:\n" + transactions + "actors:\n" + actors;
}

std::shared_ptr<const Plan> LoadWithProbes(const std::string& text) {
  static const Environment kEnvironment = [] {
    Environment environment = PureEnvironment();
    environment.catalog.drivers["probe"] = [](Fields& /*fields*/, LoadContext& /*context*/) {
      DeviceModel model{{{"clock", Type::kLint}}, true};
      for (const char* name : {"sample", "ref", "sum", "runs"})
        model.channels.push_back({name, Type::kLint, true});
      model.open = [](const DeviceStart& /*start*/) { return std::make_unique<Probe>(); };
      return model;
    };
    return environment;
  }();
  const LoadResult result = LoadSystem("system.yaml", text, kEnvironment);
  if (!result.plan) throw std::runtime_error(Join(result.errors, "\n") + "\n" + text);
  return result.plan;
}

}  // namespace takt::campaign
