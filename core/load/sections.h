#pragma once

#include "core/load/draft.h"

// The steps of loading, in their order. Each section may be null.
namespace takt {

struct Variation;

void ReadSignals(const Item* section, Draft& draft);
void ReadNodes(const Item* section, Draft& draft);
void ReadTransactions(const Item* section, Draft& draft);
// Gives each set of modes its signal, which actors may read.
void DeclareModes(const Item* section, Draft& draft);
// Before the text is parsed, where its layout shows the number. Throws LimitExceeded.
void RefuseTooManyActors(std::string_view text);
void ReadActors(const Item* section, Draft& draft);
// Reports what keeps the actor, which was read from `item`, from running on all the nodes that that lists.
bool CanReplicate(const Item& item, Index actor, Draft& draft);
void ReadModes(const Item* section, Draft& draft);
void CheckOutputsSentTogether(Draft& draft);
// Joins producers to readers and members to each other, and checks what no single section shows.
void LinkTasks(Draft& draft);
// Checks the actors that run on several nodes, and gives them the signals that carry their state.
void LinkReplicas(Draft& draft);
void ReadSpecification(const Item* properties, const Item* verify, Draft& draft);
// The keys of `verify` that say what may vary.
Variation ReadVariation(Fields& fields, Draft& draft);
// For a Plan without errors: rates of event tasks, queue sizes, ages and levels of urgency.
void DeriveTiming(Draft& draft);

// The parts of DeriveTiming that have files of their own, in their order.
void DeriveAges(Draft& draft);
void MarkCycles(Draft& draft);
// Which outputs are written once, and which only by a start-up.
void PlanLeases(Draft& draft);
void PlanResumptions(Draft& draft);
// The last part of that.
class Flow;
void TraceOrigins(Plan& plan, const Flow& flow);

}  // namespace takt
