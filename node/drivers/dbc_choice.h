#pragma once

#include <optional>
#include <string>
#include <vector>

#include "node/drivers/dbc.h"

namespace takt {

// A signal of a DBC file that a channel can use.
struct DbcChoice {
  const DbcMessage* message = nullptr;
  const DbcSignal* signal = nullptr;
  const DbcSignal* multiplexor = nullptr;  // for an input, the signal's; for an output, the message's
};

// `name` is MESSAGE.SIGNAL, or SIGNAL if only one message has it. Reports why it cannot be used: at `where`,
// or at its line if the fault is the DBC file's.
std::optional<DbcChoice> ChooseDbcSignal(const std::vector<DbcMessage>& messages, const std::string& name,
                                         bool output, Location where, Diagnostics& diagnostics);

// A message's data before any channel is written to it. `page` is the value of its multiplexor.
CanData StartDataOf(const DbcChoice& choice, std::uint64_t page);
// The multiplexor's value if no multiplexed signal is written.
std::uint64_t StartPageOf(const DbcChoice& choice);

// How long it usually takes until the signal comes again, or zero.
Duration CycleOf(const DbcChoice& choice);

bool Includes(const MultiplexorValues& values, std::uint64_t value);

}  // namespace takt
