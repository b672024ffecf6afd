// The IEC 61131-3 timers. They measure logical time, so they see an edge at the release that follows it.
#include <algorithm>

#include "core/blocks/block.h"

namespace takt {
namespace {

struct IecTimer {
  explicit IecTimer(BlockSetup& setup)
      : in(setup.Slot("in")),
        pt(setup.Slot("pt")),
        q(setup.Slot("q")),
        et(setup.Slot("et")),
        start(setup.layout().Allocate()),
        was(setup.layout().Allocate()) {}

  void Start(Memory m) const { m[start] = Value::Time(Now(m)); }
  // Sets et, and says whether it has reached pt.
  bool Expired(Memory m) const {
    m[et] = Value::Time(std::min(std::max(Now(m) - m[start].instant(), Duration::zero()), m[pt].time()));
    return m[et].time() >= m[pt].time();
  }

  Index in, pt, q, et, start, was;
};

void RunOnDelay(const IecTimer& timer, Memory m) {
  if (!m[timer.in].boolean()) {
    m[timer.q] = m[timer.et] = {};
  } else if (!m[timer.q].boolean()) {
    if (!m[timer.was].boolean()) timer.Start(m);
    m[timer.q] = Value::Bool(timer.Expired(m));
  }
}

void RunOffDelay(const IecTimer& timer, Memory m) {
  if (m[timer.in].boolean()) {
    m[timer.q] = Value::Bool(true);
    m[timer.et] = {};
  } else if (m[timer.q].boolean()) {
    if (m[timer.was].boolean()) timer.Start(m);
    m[timer.q] = Value::Bool(!timer.Expired(m));
  }
}

void RunPulse(const IecTimer& timer, Memory m) {
  // A pulse that ended since the last release does not hide an edge that came after it.
  if (m[timer.q].boolean()) m[timer.q] = Value::Bool(!timer.Expired(m));
  if (m[timer.q].boolean()) return;
  if (!m[timer.in].boolean()) {
    m[timer.et] = {};
  } else if (!m[timer.was].boolean()) {
    timer.Start(m);
    m[timer.q] = Value::Bool(!timer.Expired(m));
  }
}

BlockType IecTimerType(const std::string& name, std::string summary, std::string equations,
                       void (*run)(const IecTimer&, Memory)) {
  return {
      .name = name,
      .group = "IEC 61131-3",
      .summary = std::move(summary),
      .inputs = {{"in", Type::kBool, "the condition"}},
      .outputs = {{"q", Type::kBool, "the timer's output"}, {"et", Type::kTime, "elapsed time, up to `pt`"}},
      .parameters = {{"pt", Type::kTime, "preset time", kRequired, Range::kNonNegative}},
      .equations = std::move(equations),
      .example = "timer: {type: " + name + ", pt: 500ms, in: now() < T#2s}",
      .make =
          [run](BlockSetup& setup) {
            return MakeBlock(14, [run, timer = IecTimer(setup)](Memory m) {
              run(timer, m);
              m[timer.was] = m[timer.in];
            });
          },
  };
}

}  // namespace

BlockType TonBlock() {
  return IecTimerType("ton", "On-delay timer (TON).",
                      "q = in has been true for pt\net = time since in rose; zero while in is false",
                      RunOnDelay);
}

BlockType TofBlock() {
  return IecTimerType(
      "tof", "Off-delay timer (TOF).",
      "q = in is true, or fell less than pt ago\net = time since in fell; zero while in is true",
      RunOffDelay);
}

BlockType TpBlock() {
  return IecTimerType("tp", "Pulse timer (TP).",
                      "q = true for pt from a rising edge of in; edges during the pulse are ignored\n"
                      "et = time since the pulse began; zero once it is over and in is false",
                      RunPulse);
}

}  // namespace takt
