#include <fmt/core.h>

#include "core/load/period.h"
#include "core/load/sections.h"

namespace takt {
namespace {

void ReadMembers(Fields& fields, Index index, Draft& draft) {
  TransactionPlan& transaction = draft.plan.transactions[index];
  const Item* members = fields.Required("actors");
  for (const Item& member : ReadOneOrMore(members)) {
    const std::optional<std::string> name = ReadText(&member, draft.diagnostics);
    if (!name) continue;
    const auto position = static_cast<Index>(transaction.members.size());
    const auto [entry, added] =
        draft.memberships.emplace(*name, Draft::Membership{index, position, member.where});
    if (added) {
      transaction.members.push_back(kNoIndex);
    } else {
      draft.diagnostics.Error(member.where,
                              fmt::format("actor '{}' is already a member of transaction '{}'", *name,
                                          draft.plan.transactions[entry->second.transaction].name));
    }
  }
  if (members != nullptr && ReadOneOrMore(members).empty())
    fields.Error("actors", "a transaction needs a member");
}

}  // namespace

void ReadTransactions(const Item* section, Draft& draft) {
  for (const Item& item : ReadMap(section, draft.diagnostics)) {
    CheckLabel(item.key, item.key_where, draft.diagnostics);
    Fields fields(item, fmt::format("transaction '{}'", item.key), draft.diagnostics);
    const Period period = ReadPeriod(fields);
    const bool on_arrival = fields.Choice("release", {"clock", "arrival"}) == 1U;
    if (on_arrival && draft.plan.bus.round)
      fields.Error("release", "a time-triggered bus needs synchronised clocks, so release must be clock");
    draft.plan.unsynchronised = draft.plan.unsynchronised || on_arrival;
    draft.transaction_names.Add(item.key);
    draft.transaction_timeouts.push_back(period.expiry);
    draft.plan.transactions.push_back({item.key, period.period, period.offset, period.deadline, on_arrival});
    ReadMembers(fields, static_cast<Index>(draft.plan.transactions.size() - 1), draft);
  }
}

}  // namespace takt
