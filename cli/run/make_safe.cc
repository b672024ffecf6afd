#include "cli/run/make_safe.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <map>

#include "cli/options/bus_options.h"
#include "cli/options/version_options.h"
#include "core/digest.h"
#include "core/origin.h"
#include "core/text.h"
#include "lib/platform/clock.h"
#include "lib/platform/systemd.h"
#include "lib/rpc/last_run_store.h"
#include "node/output_claim.h"
#include "node/realtime/live_devices.h"

namespace takt::cli {
namespace {

using RunEnding = LastRunStore::Ending;

// Of each step that may wait: for another --safe, or for the devices of one version.
constexpr Duration kLongestSafeStep = std::chrono::seconds(20);

// As systemd tells the command of ExecStopPost.
bool FollowsRefusedStart() {
  const char* code = std::getenv("EXIT_CODE");
  const char* status = std::getenv("EXIT_STATUS");
  return code != nullptr && status != nullptr && std::string_view(code) == "exited" &&
         status == std::to_string(kExitBadInput);
}

// What the node would start with. The safe values of the file as it is written are better than none.
std::shared_ptr<const Plan> VersionOfNextStart(const Invocation& invocation,
                                               const VersionStore::Options& options) {
  std::shared_ptr<const Plan> plan = invocation.Load();
  try {
    plan = VersionStore(options, plan).Peek();
  } catch (const std::runtime_error& error) {
    fmt::print(stderr, "takt: {}\n", error.what());
  }
  NamedNode(invocation, *plan);
  return plan;
}

struct VersionsToMakeSafe {
  LastRunStore::Plans plans;  // in the order of writing, so the last decides where they disagree
  bool complete = true;       // none is missing that may have left an output on
};

VersionsToMakeSafe ChooseVersionsToMakeSafe(const Invocation& invocation,
                                            const VersionStore::Options& options, const LastRunStore& store) {
  std::shared_ptr<const Plan> next;
  std::exception_ptr broken;
  std::string why_broken;
  try {
    next = VersionOfNextStart(invocation, options);
  } catch (const std::runtime_error& error) {
    broken = std::current_exception();
    why_broken = error.what();
  }
  const bool in_order = store.ending() == RunEnding::kInOrder;
  if (next && in_order) return {{next}};
  VersionsToMakeSafe chosen;
  try {
    chosen.plans = store.Load();
  } catch (const std::runtime_error& error) {
    fmt::print(stderr, "takt: {}\n", error.what());
    chosen.complete = false;
  }
  if (next) {
    std::erase_if(chosen.plans, [&](const auto& plan) { return plan->version == next->version; });
    for (const std::shared_ptr<const Plan>& plan : chosen.plans) {
      fmt::print(stderr, "takt: the last run did not end in order, so its version {} is made safe too\n",
                 VersionText(plan->version));
    }
    chosen.plans.push_back(next);
    return chosen;
  }
  if (chosen.plans.empty()) {
    fmt::print(stderr,
               "takt: nothing is made safe, since the system file is of no use and {} has no other version\n",
               options.folder.empty() ? "this user" : options.folder);
    std::rethrow_exception(broken);
  }
  if (in_order) chosen.plans.resize(1);
  fmt::print(stderr, "{}\ntakt: using version {} of the system file instead, which ran last\n", why_broken,
             VersionText(chosen.plans.front()->version));
  return chosen;
}

// Writes one version after another, since two may need the same exclusive device.
class SafeWriter {
 public:
  SafeWriter(std::string node, Duration origin) : node_(std::move(node)), origin_(origin) {}

  // Whether each of the outputs that it wrote took its value.
  bool Write(Plan plan) {
    const std::optional<Index> node = FindByName(plan.nodes, node_);
    if (!node) return true;
    LeaveOutRepeats(plan, *node);
    ExtendSystemdTimeout(kLongestSafeStep);
    bool good = true;
    for (const SafeWrite& write :
         WriteSafeValues(plan, *node, {kOrigin + (SinceEpoch() - origin_), origin_})) {
      const ChannelPlan& channel = plan.channels[write.channel];
      if (write.error.empty()) {
        fmt::print("{} = {}\n", channel.name, FormatValue(channel.type, channel.safe));
      } else {
        fmt::print(stderr, "takt: {} is not made safe: {}\n", channel.name, write.error);
        good = false;
      }
    }
    return good;
  }

 private:
  // A device that is dead is waited for once, and not for each version that gives it the same values.
  void LeaveOutRepeats(Plan& plan, Index node) {
    for (const Index index : plan.nodes[node].devices) {
      const DevicePlan& device = plan.devices[index];
      const auto channels =
          std::span(plan.channels).subspan(device.first_channel, device.model.channels.size());
      Digest digest;
      digest.Add(device.digest);
      for (const ChannelPlan& channel : channels) {
        if (channel.driven) digest.Add(channel.name).Add(FormatValue(channel.type, channel.safe));
      }
      if (std::exchange(written_[device.name], digest.value()) != digest.value()) continue;
      for (ChannelPlan& channel : channels) channel.driven = false;
    }
  }

  std::string node_;
  Duration origin_;
  std::map<std::string, std::uint64_t> written_;  // by device: a digest of its settings and safe values
};

}  // namespace

Index NamedNode(const Invocation& invocation, const Plan& plan) {
  const std::string name = invocation.Text("NAME").value_or("");
  if (const std::optional<Index> node = FindByName(plan.nodes, name)) return *node;
  throw std::runtime_error(
      fmt::format("the system has no node '{}'{}", name, Suggest(name, NamesOf(plan.nodes))));
}

int MakeNodeSafe(const Invocation& invocation) {
  const std::string name = invocation.Text("NAME").value_or("");
  const Duration origin = invocation.Parse("--origin", ParseOrigin).value_or(Duration::zero());
  const VersionStore::Options options = ReadVersionOptions(invocation, name, origin);
  const LastRunStore store(options);
  if (FollowsRefusedStart() && store.ending() != RunEnding::kOpen) {
    fmt::print("the node '{}' did not start, so its outputs are left as they are\n", name);
    return kExitGood;
  }
  ExtendSystemdTimeout(kLongestSafeStep);
  const VersionsToMakeSafe versions = ChooseVersionsToMakeSafe(invocation, options, store);
  const Plan& last = *versions.plans.back();
  OutputClaim claim(options.file, last.name, name, ReadBusSettings(invocation, last));
  if (!claim.TakeToMakeSafe()) {
    fmt::print(stderr,
               "takt: the node '{}' is running on this host, so its outputs are left alone. Stop it, and it "
               "makes them safe; if it hangs, kill it and run this again\n",
               name);
    return kExitBadVerdict;
  }
  SafeWriter writer(name, origin);
  bool good = versions.complete;
  for (const std::shared_ptr<const Plan>& plan : versions.plans) good = writer.Write(*plan) && good;
  try {
    if (store.ending() != RunEnding::kInOrder)
      store.Note(good ? RunEnding::kInOrder : RunEnding::kPartlySafe);
  } catch (const std::runtime_error& error) {
    fmt::print(stderr, "warning: cannot note in {} that this was done: {}\n", options.folder, error.what());
  }
  return good ? kExitGood : kExitBadVerdict;
}

}  // namespace takt::cli
