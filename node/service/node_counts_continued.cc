// Counts run from the node's start, through any number of versions of the system file.
#include <algorithm>
#include <unordered_map>

#include "node/service/node_counts.h"

namespace takt {
namespace {

// Another deadline gives other buckets, and the histogram begins anew.
void Carry(const v1::Histogram& from, v1::Histogram& to) {
  if (std::ranges::equal(from.bounds_ns(), to.bounds_ns())) to = from;
}

void Carry(const v1::TransactionStatus& from, v1::TransactionStatus& to) {
  to.set_sync(from.sync());
  if (!from.ends_here() || !to.ends_here()) return;
  to.set_instances(from.instances());
  *to.mutable_misses() = from.misses();
  Carry(from.latency(), *to.mutable_latency());
}

void Carry(const v1::ActorStatus& from, v1::ActorStatus& to) {
  to.set_running(from.running());
  to.set_outputs_safe(from.outputs_safe() && to.has_output_jitter());
  to.set_releases(from.releases());
  *to.mutable_misses() = from.misses();
  to.set_last_miss(from.last_miss());
  to.set_parameter_changes(from.parameter_changes());
  if (to.has_states_taken()) to.set_states_taken(from.states_taken());
  Carry(from.release_jitter(), *to.mutable_release_jitter());
  Carry(from.body_time(), *to.mutable_body_time());
  if (to.has_output_jitter()) Carry(from.output_jitter(), *to.mutable_output_jitter());
}

void Carry(const v1::SignalStatus& from, v1::SignalStatus& to) {
  to.set_updates(from.updates());
  if (from.has_birth_ns()) to.set_birth_ns(from.birth_ns());
  to.set_late(from.late());
  to.set_dropped(from.dropped());
  if (to.has_disagreements()) to.set_disagreements(from.disagreements());
  if (to.has_transit()) Carry(from.transit(), *to.mutable_transit());
}

template <typename List>
void CarryByName(const List& from, List& to) {
  std::unordered_map<std::string_view, const typename List::value_type*> known;
  for (const auto& entry : from) known[entry.name()] = &entry;
  for (auto& entry : to) {
    if (const auto found = known.find(entry.name()); found != known.end()) Carry(*found->second, entry);
  }
}

}  // namespace

void NodeCounts::Continue(const v1::NodeStatus& before) {
  status_.mutable_clock()->set_steps(before.clock().steps());
  CarryByName(before.transactions(), *status_.mutable_transactions());
  CarryByName(before.actors(), *status_.mutable_actors());
  CarryByName(before.signals(), *status_.mutable_signals());
}

}  // namespace takt
