// The event blocks of IEC 61499-1, annex A, and their usual companions.
#include <fmt/core.h>

#include <map>

#include "core/iec61499/standard_types.h"

namespace takt::iec61499 {
namespace {

constexpr const char* kTimerVariables = "ARMED:BOOL DUE:TIME BORN:TIME";
// An event that was ahead of the timer's own in the queue may have stopped or restarted it.
constexpr const char* kStillDue = "ARMED AND DUE <= now()";

Specification DelayBlock(const char* may_start) {
  return {"DT:TIME START(DT) STOP EXPIRED",
          "EO",
          kTimerVariables,
          {{"START", may_start, "ARMED := TRUE; DUE := now() + MAX(DT, 0s); BORN := birth();"},
           {"STOP", "", "ARMED := FALSE;"},
           {"EXPIRED", kStillDue, "ARMED := FALSE;", "EO"}}};
}

// N events, each `interval` after the one before.
Specification SeriesBlock(const std::string& inputs, const std::string& outputs, const std::string& count,
                          const std::string& interval) {
  const std::string arm = fmt::format(
      "ARMED := K < {}; IF ARMED THEN DUE := now() + MAX({}, 0s); BORN := DUE; END_IF;", count, interval);
  return {inputs + " N:UINT START(DT,N) STOP EXPIRED",
          outputs,
          fmt::format("{} K:UINT", kTimerVariables),
          {{"START", "", "K := 0; " + arm},
           {"STOP", "", "ARMED := FALSE;"},
           {"EXPIRED", kStillDue, "K := K + 1; " + arm, "EO"}}};
}

// CV is the number of the event, from 0.
Specification CountedSeries(Specification series) {
  series.rules.back().code.insert(0, "CV := K; ");
  return series;
}

Specification SpreadSeries() {
  Specification series = SeriesBlock("DT:TIME[0..3]", Numbered("EO#", 0, 4), "MIN(N, 4)", "DT[K]");
  const Specification::Rule expired = series.rules.back();
  series.rules.pop_back();
  for (int k = 0; k < 4; ++k) {
    series.rules.push_back({expired.event, fmt::format("{} AND K = {}", expired.guard, k), expired.code,
                            fmt::format("EO{}", k)});
  }
  return series;
}

Specification MergeBlock(int ways, bool numbered) {
  Specification block{Numbered("EI#", 1, ways), numbered ? "K:UINT EO" : "EO"};
  for (int k = 0; k < ways; ++k)
    block.rules.push_back({fmt::format("EI{}", k + 1), "", numbered ? fmt::format("K := {};", k) : "", "EO"});
  return block;
}

Specification SplitBlock(int ways) {
  return {"EI", Numbered("EO#", 1, ways), "", {{"EI", "", "", Numbered("EO#", 1, ways)}}};
}

Specification DemuxBlock(int ways, int first) {
  Specification block{"K:UINT EI", Numbered("EO#", first, ways)};
  for (int k = 0; k < ways; ++k)
    block.rules.push_back({"EI", fmt::format("K = {}", k), "", fmt::format("EO{}", first + k)});
  return block;
}

Specification EdgeBlock(const char* edge) {
  return {"QI:BOOL EI", "EO", "LAST:BOOL", {{"EI", edge, "LAST := QI;", "EO"}, {"EI", "", "LAST := QI;"}}};
}

std::map<std::string, Specification> FixedEventBlocks() {
  const Specification latch{
      "S R", "Q:BOOL EO", "", {{"S", "NOT Q", "Q := TRUE;", "EO"}, {"R", "Q", "Q := FALSE;", "EO"}}};
  const std::string limits = " QU := CV >= PV; QD := CV = 0;";
  return {
      {"E_SPLIT", SplitBlock(2)},
      {"E_MERGE", MergeBlock(2, false)},
      {"E_DEMUX", DemuxBlock(4, 0)},
      {"E_REND",
       {"EI1 EI2 R",
        "EO",
        "GOT1:BOOL GOT2:BOOL",
        {{"EI1", "GOT2", "GOT2 := FALSE;", "EO"},
         {"EI1", "", "GOT1 := TRUE;"},
         {"EI2", "GOT1", "GOT1 := FALSE;", "EO"},
         {"EI2", "", "GOT2 := TRUE;"},
         {"R", "", "GOT1 := FALSE; GOT2 := FALSE;"}}}},
      {"E_PERMIT", {"PERMIT:BOOL EI", "EO", "", {{"EI", "PERMIT", "", "EO"}}}},
      {"E_SELECT", {"G:BOOL EI0 EI1", "EO", "", {{"EI0", "NOT G", "", "EO"}, {"EI1", "G", "", "EO"}}}},
      {"E_SWITCH", {"G:BOOL EI", "EO0 EO1", "", {{"EI", "G", "", "EO1"}, {"EI", "", "", "EO0"}}}},
      {"E_SR", latch},
      {"E_RS", latch},
      {"E_D_FF", {"D:BOOL CLK", "Q:BOOL EO", "", {{"CLK", "D <> Q", "Q := D;", "EO"}}}},
      {"E_T_FF", {"CLK", "Q:BOOL EO", "", {{"CLK", "", "Q := NOT Q;", "EO"}}}},
      {"E_R_TRIG", EdgeBlock("QI AND NOT LAST")},
      {"E_F_TRIG", EdgeBlock("LAST AND NOT QI")},
      {"E_CTU",
       {"PV:UINT CU(PV) R",
        "Q:BOOL CV:UINT CUO RO",
        "",
        {{"CU", "CV < 65535", "CV := CV + 1; Q := CV >= PV;", "CUO"},
         {"R", "", "CV := 0; Q := FALSE;", "RO"}}}},
      {"E_CTD",
       {"PV:UINT CD LD(PV)",
        "Q:BOOL CV:UINT CDO LDO",
        "",
        {{"CD", "CV > 0", "CV := CV - 1; Q := CV = 0;", "CDO"},
         {"LD", "", "CV := PV; Q := CV = 0;", "LDO"}}}},
      {"E_CTUD",
       {"PV:UINT CU(PV) CD R LD(PV)",
        "QU:BOOL QD:BOOL CV:UINT CO RO LDO",
        "",
        {{"CU", "CV < 65535", "CV := CV + 1;" + limits, "CO"},
         {"CD", "CV > 0", "CV := CV - 1;" + limits, "CO"},
         {"R", "", "CV := 0;" + limits, "RO"},
         {"LD", "", "CV := PV;" + limits, "LDO"}}}},
      {"E_DELAY", DelayBlock("NOT ARMED")},
      {"E_RDELAY", DelayBlock("")},
      // After a pause it rejoins its grid. A period of zero is a division by zero, and so a miss.
      {"E_CYCLE",
       {"DT:TIME START(DT) STOP EXPIRED",
        "EO",
        kTimerVariables,
        {{"START", "NOT ARMED", "ARMED := TRUE; DUE := now() + DT; BORN := DUE;"},
         {"STOP", "", "ARMED := FALSE;"},
         {"EXPIRED", kStillDue, "DUE := now() + DT - (now() - DUE) MOD MAX(DT, 0s); BORN := DUE;", "EO"}}}},
      {"E_TRAIN", CountedSeries(SeriesBlock("DT:TIME", "CV:UINT EO", "N", "DT"))},
      {"E_TABLE", CountedSeries(SeriesBlock("DT:TIME[0..3]", "CV:UINT EO", "MIN(N, 4)", "DT[K]"))},
      {"E_N_TABLE", SpreadSeries()},
      {"E_RESTART",
       {"EXPIRED",
        "COLD WARM STOP",
        "ARMED:BOOL=TRUE DUE:TIME=T#-3650d",
        {{"EXPIRED", "", "ARMED := FALSE;", "COLD"}}}},
      {"E_STOPWATCH",
       {"START STOP",
        "TD:TIME EO",
        "BEGAN:TIME RUNS:BOOL",
        {{"START", "", "BEGAN := now(); RUNS := TRUE;"},
         {"STOP", "RUNS", "TD := now() - BEGAN; RUNS := FALSE;", "EO"}}}},
  };
}

}  // namespace

std::optional<Specification> SpecifyEventBlock(const std::string& name) {
  static const std::map<std::string, Specification> fixed = FixedEventBlocks();
  if (const auto found = fixed.find(name); found != fixed.end()) return found->second;
  if (const std::optional<int> ways = WaysOf(name, "E_SPLIT")) return SplitBlock(*ways);
  if (const std::optional<int> ways = WaysOf(name, "E_MERGE")) return MergeBlock(*ways, false);
  if (const std::optional<int> ways = WaysOf(name, "E_MUX")) return MergeBlock(*ways, true);
  if (const std::optional<int> ways = WaysOf(name, "E_DEMUX")) return DemuxBlock(*ways, 1);
  return std::nullopt;
}

}  // namespace takt::iec61499
