#pragma once

#include "core/kernel/clock_faults.h"
#include "core/kernel/signals.h"
#include "core/kernel/takeover.h"

namespace takt {

// The rules of timing, put together over one state. It takes each stimulus and each timer to the rule that it
// concerns, in the order of their logical instants.
class Rules {
 public:
  Rules(Arena& arena, const LocalPlan& local, Host& host);

  void Tell(Instant now, const Stimulus& stimulus);

  KernelState& state() { return state_; }
  Takeover& takeover() { return takeover_; }
  void Name(StateNamer& name);

 private:
  void On(const stimulus::Start& start);
  void On(const stimulus::Tick& tick);
  void On(const stimulus::Signal& signal);
  void On(const stimulus::Sync& sync);
  void On(const stimulus::BodyEnded& ended);
  void On(const stimulus::DeviceRaised& raised);
  void On(const stimulus::Receipt& receipt);
  void On(const stimulus::ClockStepped& step);
  void On(const stimulus::ClockTrust& trust);
  void On(const stimulus::SetParameter& set);
  void On(const stimulus::SetRunning& set);
  void On(const stimulus::EndAt& end) { ending_.EndAt(end.at); }
  void On(const stimulus::Shutdown& shutdown);
  void On(const stimulus::PauseAt& pause) { takeover_.PauseAt(pause.at); }

  Instant told() { return state_.agenda.times().told; }
  void CatchUpTo(Instant happened);
  void RunThrough(Instant last);
  void Fire(const Agenda::Due& due);

  // Each uses only those above it, but for the Publisher of `bodies_`.
  KernelState state_;
  Replicas replicas_;
  Jobs jobs_{state_, replicas_};
  ReleaseTimers timers_{state_};
  Modes modes_{state_};
  Leases leases_;
  ModeRecall recall_;
  Activation activation_{state_, replicas_, jobs_, timers_, modes_, leases_};
  ModeSwitches switches_{state_, jobs_, timers_, modes_, leases_, activation_};
  Ending ending_{state_, jobs_, modes_, leases_};
  MissPolicy misses_{state_, replicas_, jobs_, modes_, leases_, activation_, ending_};
  OutputLatch outputs_{state_, replicas_, jobs_, leases_, misses_};
  Bodies bodies_{state_, replicas_, outputs_, signals_};
  InputLatch inputs_{state_, jobs_, modes_, leases_, outputs_, bodies_};
  Releases releases_{state_, replicas_, jobs_, timers_, modes_, recall_, activation_, misses_, inputs_};
  Signals signals_{state_, replicas_, timers_, switches_, activation_, misses_, inputs_, releases_};
  OutputNotes notes_{state_, leases_, signals_};
  ClockFaults clock_{state_, replicas_, jobs_, timers_, leases_, activation_, ending_};
  Takeover takeover_{state_,  replicas_,   jobs_,     timers_, leases_,
                     recall_, activation_, switches_, bodies_, notes_};
};

}  // namespace takt
