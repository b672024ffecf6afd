#include "tests/core/iec61499/files.h"

namespace takt::iec61499 {
namespace {

struct StandardCase {
  const char* block;
  const char* steps;
  const char* expected;
};

void ExpectFirings(std::initializer_list<StandardCase> cases) {
  for (const auto& [block, steps, expected] : cases)
    EXPECT_EQ(RunNetwork(Net(std::string("b:") + block), steps), expected) << block;
}

TEST(StandardTypes, RouteEvents) {
  ExpectFirings({{"E_SPLIT", "EI", "EO1; EO2"},
                 {"E_SPLIT_3", "EI", "EO1; EO2; EO3"},
                 {"E_MERGE", "EI2 EI1", "EO; EO"},
                 {"E_REND", "EI1 EI1 EI2 EI2 R EI1 EI2", "EO; EO"},
                 {"E_PERMIT", "EI PERMIT=1 EI", "EO"},
                 {"E_SWITCH", "EI G=1 EI", "EO0; EO1"},
                 {"E_SELECT", "EI0 EI0 EI1 G=1 EI0 EI1", "EO; EO; EO"},
                 {"E_DEMUX", "K=2 EI K=4 EI", "EO2"},
                 {"E_MUX_2", "EI2 EI1", "EO K=1; EO K=0"}});
}

TEST(StandardTypes, FlipFlopsFireOnlyOnAChange) {
  ExpectFirings({{"E_SR", "R S S R", "EO Q=TRUE; EO Q=FALSE"},
                 {"E_RS", "S R R", "EO Q=TRUE; EO Q=FALSE"},
                 {"E_D_FF", "CLK D=1 CLK CLK D=0 CLK", "EO Q=TRUE; EO Q=FALSE"},
                 {"E_T_FF", "CLK CLK", "EO Q=TRUE; EO Q=FALSE"},
                 {"E_R_TRIG", "EI QI=1 EI EI 1s QI=0 EI", "EO"},
                 {"E_F_TRIG", "EI QI=1 EI 1s QI=0 EI EI", "# 1s; EO"}});
}

TEST(StandardTypes, Count) {
  ExpectFirings(
      {{"E_CTU:PV=2", "CU CU R", "CUO Q=FALSE CV=1; CUO Q=TRUE CV=2; RO Q=FALSE CV=0"},
       {"E_CTD:PV=1", "LD CD CD", "LDO Q=FALSE CV=1; CDO Q=TRUE CV=0"},
       {"E_CTUD:PV=65535", "CD LD CU CD", "LDO QU=TRUE QD=FALSE CV=65535; CO QU=FALSE QD=FALSE CV=65534"},
       {"FB_CTU:PV=1", "CU=1 REQ REQ R=1 REQ", "CNF Q=TRUE CV=1; CNF Q=TRUE CV=1; CNF Q=FALSE CV=0"},
       {"FB_CTD_UDINT", "CD=1 REQ", "CNF Q=TRUE CV=0"},
       {"FB_CTUD:PV=5", "CU=1 CD=1 REQ CD=0 REQ CD=1 REQ",
        "CNF QU=FALSE QD=TRUE CV=0; CNF QU=FALSE QD=TRUE CV=0; CNF QU=FALSE QD=TRUE CV=-1"}});
}

TEST(StandardTypes, TimersKeepTheirInstants) {
  ExpectFirings({{"E_DELAY:DT=T#20ms", "START 5ms START 1s", "# 20ms; EO"},
                 {"E_RDELAY:DT=T#20ms", "START 5ms START 1s", "# 25ms; EO"},
                 {"E_DELAY:DT=T#20ms", "START 19ms STOP 1s", ""},
                 {"E_DELAY", "START", "EO"},
                 {"E_CYCLE:DT=T#7ms", "1ms START 20ms STOP 1s", "# 8ms; EO; # 15ms; EO"},
                 {"E_TRAIN:DT=T#1s:N=2", "START 9s", "# 1s; EO CV=0; # 2s; EO CV=1"},
                 {"E_TABLE:DT=[T#1s,T#3s]:N=2", "START 9s", "# 1s; EO CV=0; # 4s; EO CV=1"},
                 {"E_N_TABLE:DT=[T#1s,T#3s]:N=2", "START 9s", "# 1s; EO0; # 4s; EO1"},
                 {"E_RESTART", "1s 1s", "COLD"},
                 {"E_STOPWATCH", "1s START 2s STOP", "# 3s; EO TD=T#2s"},
                 {"FB_TON:PT=T#2s", "IN=1 REQ 1s REQ 2s REQ",
                  "CNF Q=FALSE ET=T#0s; # 1s; CNF Q=FALSE ET=T#1s; # 3s; CNF Q=TRUE ET=T#2s"},
                 {"FB_TOF:PT=T#2s", "IN=1 REQ 1s IN=0 REQ 2s REQ",
                  "CNF Q=TRUE ET=T#0s; # 1s; CNF Q=TRUE ET=T#0s; # 3s; CNF Q=FALSE ET=T#2s"},
                 {"FB_TP:PT=T#2s", "IN=1 REQ 1s IN=0 REQ 2s REQ",
                  "CNF Q=TRUE ET=T#0s; # 1s; CNF Q=TRUE ET=T#1s; # 3s; CNF Q=FALSE ET=T#0s"}});
}

TEST(StandardTypes, FunctionsTakeTheTypesOfTheirInputs) {
  ExpectFirings({{"F_ADD:IN1=INT#5:IN2=UINT#8", "REQ", "CNF OUT=13"},
                 {"F_ADD:IN1=SINT#127:IN2=1", "REQ", "CNF OUT=-128"},
                 {"F_ADD_3:IN1=T#1s:IN2=T#2s", "REQ", "CNF OUT=T#3s"},
                 {"F_DIV:IN1=1:IN2=4.0", "REQ", "CNF OUT=0.25"},
                 {"F_SQRT:IN=9", "REQ", "CNF OUT=3.0"},
                 {"F_AND:IN1=1:IN2=WORD#3", "REQ", "CNF OUT=16#0001"},
                 {"F_SHL:IN=BYTE#16#81:N=1", "REQ", "CNF OUT=16#02"},
                 {"F_GT:IN1=2:IN2=REAL#1.5", "REQ", "CNF OUT=TRUE"},
                 {"F_LIMIT:MN=0:IN=9:MX=5", "REQ", "CNF OUT=5"},
                 {"F_SEL:G=1:IN0=1:IN1=2", "REQ", "CNF OUT=2"},
                 {"F_MUX_3:K=2:IN3=7", "REQ", "CNF OUT=7"},
                 {"F_MID:IN=control:L=2:P=4", "REQ", "CNF OUT='tr'"},
                 {"F_LREAL_TO_INT:IN=2.6", "REQ", "CNF OUT=3"},
                 {"F_MULTIME:IN1=T#1s:IN2=1.5", "REQ", "CNF OUT=T#1s500ms"},
                 {"WORD2WORD:IN=16#AFFE", "REQ", "CNF OUT=16#AFFE"},
                 {"FB_SR:S1=1:R=1", "REQ", "CNF Q1=TRUE"},
                 {"FB_RS:S=1:R1=1", "REQ", "CNF Q1=FALSE"},
                 {"FB_R_TRIG:CLK=1", "REQ REQ", "CNF Q=TRUE; CNF Q=FALSE"}});
}

}  // namespace
}  // namespace takt::iec61499
