#include "tests/core/iec61499/files.h"

namespace takt::iec61499 {
namespace {

using testing::EndsWith;
using testing::HasSubstr;

TEST(Chart, ReadsEveryFormOfCondition) {
  for (const char* condition :
       {"EI[G]", "EI&amp;G", "EI &amp; (G)", "EI AND G", "[G]", "G", " ei [ g ] ", "EI[1 &lt; 2 AND G]"}) {
    const std::string type = Block(Ports("G:BOOL EI/G", "EO") +
                                   Basic(State("A") + State("B", "", "EO") + Transition("A", "B", condition) +
                                         Transition("B", "A", "EI")));
    EXPECT_THAT(RunType(type, "EI"), "") << condition;
    EXPECT_THAT(RunType(type, "G=1 EI"), "EO") << condition;
  }
}

TEST(Chart, AnEventClearsOneTransitionAndTheFirstWins) {
  const std::string chart = State("A", "", "X") + State("B", "", "Y") + State("C", "", "Z") +
                            State("D", "", "X") + Transition("A", "B", "EI") + Transition("A", "C", "EI") +
                            Transition("B", "C", "EI") + Transition("C", "D", "1");
  EXPECT_EQ(RunType(Block(Ports("EI", "X Y Z") + Basic(chart)), "EI 1s EI EI"), "Y; # 1s; Z; X");
}

TEST(Chart, DataMovesOnlyWithItsEvents) {
  const Files files{
      {"T.fbt", Block(Ports("N:INT:7 SET/N GO", "M:INT:3 SENT/M KEPT") +
                      Basic(State("A") + State("B", "copy", "SENT") + State("C", "spoil", "KEPT") +
                                Transition("A", "B", "SET") + Transition("A", "C", "GO") +
                                Transition("B", "A", "1") + Transition("C", "A", "1"),
                            Algorithm("copy", "M := M + N;") + Algorithm("spoil", "M := 10 * N;")))}};
  EXPECT_EQ(RunNetwork(Net("t:T:N=1 r:DINT2DINT t.M>r.IN t.KEPT>r.REQ"), "t.GO t.SET t.GO", files),
            "t.KEPT; r.CNF OUT=3; t.SENT M=71; t.KEPT; r.CNF OUT=71");
}

TEST(Queue, OutputsKeepTheirOrderAndCopiesGoByPriority) {
  EXPECT_EQ(
      RunNetwork(Net("a:E_MERGE b:E_MERGE c:E_MERGE s:E_SPLIT s.EO1>c.EI1 s.EO1>b.EI1 s.EO2>a.EI1"), "s.EI"),
      "s.EO1; s.EO2; b.EO; c.EO; a.EO");
}

TEST(Queue, AnEventInheritsItsBirthThroughADelay) {
  const Files files{{"Clock.fbt", Simple("REQ", "B:TIME U:TIME CNF", "B := birth(); U := updated();")}};
  EXPECT_THAT(RunNetwork(Net("c:E_CYCLE:DT=T#1s d:E_DELAY:DT=T#5ms k:Clock c.EO>d.START d.EO>k.REQ"),
                         "c.START 2500ms", files),
              EndsWith("# 2.005s; d.EO; k.CNF B=T#2s U=T#2s5ms"));
}

TEST(Queue, StoppingATimerAtItsOwnInstantStopsIt) {
  EXPECT_EQ(RunNetwork(Net("d:E_DELAY:DT=T#2s c:E_CYCLE:DT=T#1s d.EO>c.STOP"), "d.START c.START 9s"),
            "# 1s; c.EO; # 2s; d.EO; c.EO");
}

TEST(Queue, EndlessLoopsAndOverflowsAreFaults) {
  EXPECT_THAT(RunNetwork(Net("m:E_MERGE m.EO>m.EI1"), "EI1"), EndsWith("the step budget ran out"));
  EXPECT_THAT(RunNetwork(Net("m:E_MERGE m.EO>m.EI1 m.EO>m.EI2"), "EI1"), EndsWith("the event queue is full"));
  EXPECT_THAT(RunNetwork(Net("d:E_DELAY d.EO>d.START"), "START"), EndsWith("the step budget ran out"));
  EXPECT_THAT(RunType(Block(Ports("EI", "") + Basic(State("A") + Transition("A", "A", "1"))), "EI"),
              EndsWith("the step budget ran out"));
  EXPECT_EQ(RunType(Simple("N:INT REQ", "CNF", "\n\n  N := 1 / N;"), "REQ"), "T.fbt:3:10: division by zero");
}

TEST(Composite, ItsInterfaceLatches) {
  const Files files{{"Inner.fbt", Composite(Ports("N:INT SET/N GO", "M:INT SENT/M KEPT"),
                                            "c:INT2INT GO>c.REQ N>c.IN c.OUT>M c.CNF>SENT")}};
  const std::string outer = Composite(Ports("N:INT SET/N GO/N", "M:INT SENT/M"),
                                      "i:Inner SET>i.SET GO>i.GO N>i.N i.M>M i.SENT>SENT");
  EXPECT_EQ(RunType(outer, "N=5 GO SET N=6 GO", files), "SENT M=0; SENT M=5");
}

TEST(Subapplication, ItsInterfaceDoesNotLatch) {
  const std::string sub = "<SubApp Name='s'><Parameter Name='K' Value='10'/><SubAppInterfaceList>" +
                          Side("Input", "GO N:INT K:INT") + Side("Output", "DONE") +
                          "</SubAppInterfaceList><SubAppNetwork>" +
                          Net("f:F_MUL GO>f.REQ N>f.IN1 K>f.IN2 f.CNF>DONE") + "</SubAppNetwork></SubApp>";
  EXPECT_EQ(RunNetwork(sub + Net("a:INT2INT:IN=4 z:E_MERGE a.CNF>s.GO a.OUT>s.N s.DONE>z.EI1"), "a.REQ"),
            "a.CNF OUT=4; s.f.CNF OUT=40; z.EO");
}

TEST(Adapter, CarriesEventsAndDataBothWaysAndThroughAComposite) {
  const std::string plug = "<Plugs><AdapterDeclaration Name='p' Type='lib::Ask'/></Plugs>";
  const Files files{
      {"Ask.adp", "<AdapterType Name='Ask'>" + Ports("Q:INT REQ/Q", "A:INT CNF/A") + "</AdapterType>"},
      {"Server.fbt", Block(Ports("", "", plug) +
                           Basic(State("A") + State("B", "square", "p.CNF") +
                                     Transition("A", "B", "p.REQ[p.Q > 0]") + Transition("B", "A", "1"),
                                 Algorithm("square", "p.A := p.Q * p.Q;")))},
      {"Wrapped.fbt", Composite(Ports("", "", plug), "inner:Server inner.p>p")},
      {"Client.fbt", Composite(Ports("N:INT GO/N", "M:INT DONE/M",
                                     "<Sockets><AdapterDeclaration Name='s' Type='Ask'/></Sockets>"),
                               "GO>s.REQ N>s.Q s.CNF>DONE s.A>M")}};
  EXPECT_EQ(RunNetwork(Net("c:Client:N=7 w:Wrapped w.p>c.s"), "c.GO", files),
            "c.s.REQ s.Q=7; w.p.CNF p.A=49; c.DONE M=49");
  EXPECT_THAT(RunNetwork(Net("a:Server b:Server a.p>b.p"), "", files), HasSubstr("a plug and a socket"));
}

TEST(Generic, TypesSpreadRoundALoopAndIntoUsersBlocks) {
  EXPECT_THAT(
      RunNetwork(Net("m:F_MOVE a:F_ADD:IN2=REAL#0.5 a.OUT>m.IN m.OUT>a.IN1 a.CNF>m.REQ"), "a.REQ a.REQ"),
      EndsWith("m.CNF OUT=1.0"));
  const Files files{{"Half.fbt", Simple("IN:ANY_NUM REQ", "OUT:ANY_NUM CNF", "OUT := 0.5 * IN;")}};
  EXPECT_EQ(RunNetwork(Net("a:Half:IN=INT#8 b:Half:IN=3.0"), "a.REQ b.REQ", files),
            "a.CNF OUT=4; b.CNF OUT=1.5");
}

TEST(Data, StructuresArraysAndStrings) {
  const Files files{
      {"Part.dtp",
       "<DataType Name='Part'><StructuredType><VarDeclaration Name='tag' Type='STRING[8]' InitialValue='ab'/>"
       "<VarDeclaration Name='mm' Type='USINT' ArraySize='3' InitialValue='[1, "
       "2]'/></StructuredType></DataType>"}};
  EXPECT_EQ(RunType(Simple("I:INT:2 REQ", "P:Part CNF",
                           "P.tag := CONCAT(P.tag, INT_TO_STRING(I)); P.mm[I] := P.mm[0] - 2;"),
                    "REQ", files),
            "CNF P=(tag:='ab2',mm:=[1,2,255])");
}

TEST(Refusal, NamesFileLineAndCauseAllAtOnce) {
  const Files files{
      {"Java.fbt",
       Block(Ports("REQ", "") +
             "<SimpleFB>\n<Algorithm Name='REQ'>\n<Other Language='Java'/></Algorithm></SimpleFB>")},
      {"Radio.fbt", "\n<FBType Name='Radio'/>"},
      {"Old.fbt",
       Block(Ports("REQ", "") +
             "<SimpleFB>\n<Algorithm Name='REQ'><ST Text='// a&#10;&#10;x := 1;'/></Algorithm></SimpleFB>")}};
  const std::string errors =
      RunNetwork(Net("a:Java b:Radio c:PUBLISH_1 d:Old e:E_SPLIT a.X>e.EI e.EO3>e.EI"), "", files);
  for (const char* error :
       {"Java.fbt:3:1: algorithm 'REQ' of 'T' is in Java", "Radio.fbt:2:1: 'Radio' is a service block",
        "Old.fbt:2:", "unknown type 'PUBLISH_1'", "'e' has no output 'EO3'"}) {
    EXPECT_THAT(errors, HasSubstr(error));
  }
  EXPECT_EQ(Split(errors, ';').size(), 7U) << errors;  // two of the five end in advice
}

TEST(Refusal, OfWiringThatCannotWork) {
  for (const auto& [entries, error] : std::initializer_list<std::pair<const char*, const char*>>{
           {"a:LREAL2LREAL b:INT2INT a.OUT>b.IN", "put an F_LREAL_TO_INT between them"},
           {"a:INT2INT b:INT2INT a.OUT>b.IN b.OUT>b.IN", "takes one connection"},
           {"a:INT2INT a.CNF>a.IN", "not both events or both data"},
           {"a:INT2INT A:INT2INT", "two blocks named"},
           {"a:INT2INT:IM=1", "no data input 'IM'"},
           {"a:STRING2STRING:IN=%host%", "placeholder"},
           {"a:INT2INT:IN=70000", "cannot hold 70000"},
           {"a:F_SQRT:IN=TRUE", "is ANY_REAL, which bool is not"},
           {"a:F_ADD:IN1=T#1s:IN2=INT#1", "F_ADD 'a': 'ADD' cannot mix time and int"},
           {"a:E_RESTART b:E_MERGE a.STOP>b.EI1", "never fires"},
           {"a:E_DELAY a.EO>a.EXPIRED", "no input 'EXPIRED'"}}) {
    EXPECT_THAT(RunNetwork(Net(entries), ""), HasSubstr(error));
  }
}

TEST(Refusal, OfFilesThatWouldNeverEndOrReachOutside) {
  const std::string simple = Simple("REQ", "CNF", "");
  EXPECT_EQ(RunType("<!DOCTYPE FBType SYSTEM 'LibraryElement.dtd'>" + simple, "REQ"), "CNF");
  EXPECT_THAT(RunType("<!DOCTYPE FBType [<!ENTITY e SYSTEM 'other.txt'>]>" + simple, ""),
              HasSubstr("entities, which are never loaded"));
  EXPECT_THAT(RunType(simple.substr(0, 40), ""), HasSubstr("not well-formed XML"));
  EXPECT_THAT(RunType(Composite("", "again:T"), ""), HasSubstr("'T' contains itself"));
  EXPECT_THAT(RunNetwork(Net("a:sub/T"), "", {{"sub/T.fbt", simple}}), HasSubstr("unknown type"));
  EXPECT_THAT(
      RunType(
          Simple("S:S", "", ""), "",
          {{"S.dtp",
            "<DataType><StructuredType><VarDeclaration Name='s' Type='S'/></StructuredType></DataType>"}}),
      HasSubstr("contains itself"));
  Files doubling{{"L30.fbt", simple}};
  for (int level = 0; level < 30; ++level) {
    const std::string inner = "L" + std::to_string(level + 1);
    doubling["L" + std::to_string(level) + ".fbt"] = Composite("", "a:" + inner + " b:" + inner);
  }
  EXPECT_THAT(RunNetwork(Net("a:L0"), "", doubling), HasSubstr("more than 10000 blocks"));
}

}  // namespace
}  // namespace takt::iec61499
