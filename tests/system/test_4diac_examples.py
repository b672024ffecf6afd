"""Takt against a checkout of github.com/eclipse-4diac/4diac-examples, which TAKT_4DIAC_EXAMPLES names."""

import collections
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from harness.paths import TAKT

CHECKOUT = Path(os.environ.get("TAKT_4DIAC_EXAMPLES", ""))
pytestmark = pytest.mark.skipif(
    not (CHECKOUT / "compliance_tests").is_dir(),
    reason="TAKT_4DIAC_EXAMPLES names no checkout of 4diac-examples",
)

EVENTS, PARAMETERS, DATA = "_01_EventConnections", "_02_Parameters", "_03_DataConnections"
WITH, ADAPTERS = "_04_DataWith", "_05_Adapter"


def chain(*values):
    return [f"DO{number}.CNF OUT={value}" for number, value in enumerate(values, 1)]


def counted(*values):
    return [f"E_CTU.CUO Q={'TRUE' if value == 2 else 'FALSE'} CV={value}" for value in values]


# The trigger, and the lines that the blocks named in the expectation must print.
CASES = {
    (EVENTS, "Ex1a"): ("E_SPLIT.EI", ["E_REND.EO"]),
    (EVENTS, "Ex1b"): ("E_SPLIT.EI", ["E_REND.EO", "E_SPLIT2.EO1", "E_SPLIT2.EO2"]),
    (EVENTS, "Ex2a"): ("E_SPLIT.EI", ["E_MERGE.EO"] * 2),
    (EVENTS, "Ex3a"): ("E_SPLIT.EI", counted(1, 2)),
    (EVENTS, "Ex4"): ("R", ["RO Q=FALSE CV=0", "CUO Q=FALSE CV=1"]),
    (EVENTS, "Ex5a"): ("E_PERMIT.EI", ["SimpleIO.CNF OUT=TRUE"]),
    (EVENTS, "Ex6a"): (
        "E_PERMIT.EI",
        [*counted(1), "SimpleNOT.CNF DO1=TRUE", *counted(2), "SimpleNOT.CNF DO1=FALSE"],
    ),
    (EVENTS, "Ex6b"): ("E_PERMIT.EI", []),
    (PARAMETERS, "Ex1"): ("EI", ["EO"]),
    (PARAMETERS, "Ex2"): ("EI", []),
    (PARAMETERS, "Ex3"): ("EI", ["EO"]),
    (PARAMETERS, "Ex4"): ("EI", []),
    (PARAMETERS, "Ex5a"): ("REQ", ["CNF OUT=5"]),
    (PARAMETERS, "Ex5b"): ("REQ", ["CNF OUT=5"]),
    (PARAMETERS, "Ex5c"): ("REQ", ["CNF OUT=5"]),
    (PARAMETERS, "Ex6"): ("REQ", ["CNF OUT=13"]),
    (DATA, "Ex1a"): ("Fb1.REQ", ["Fb2.CNF OUT=TRUE"]),
    (DATA, "Ex1b"): ("Fb1.REQ", ["Fb2.CNF OUT=5"]),
    (DATA, "Ex1c"): ("Fb1.REQ", ["Fb2.CNF OUT=16#AFFE"]),
    (DATA, "Ex2a"): ("Fb1.REQ", ["Fb2a.CNF OUT=TRUE", "Fb2b.CNF OUT=TRUE"]),
    (DATA, "Ex2b"): ("Fb1.REQ", ["Fb2a.CNF OUT=TRUE", "Fb2b.CNF OUT=TRUE", "Fb2c.CNF OUT=TRUE"]),
    (DATA, "Ex3"): ("FB1.CU", ["FB2.CNF OUT=TRUE"]),
    (DATA, "Ex4a"): ("Fb1.CU", ["Fb3.CNF OUT=1"]),
    (DATA, "Ex4b"): ("Fb1.REQ", ["Fb3.CUO Q=TRUE CV=1"]),
    (DATA, "Ex5a"): ("Fb1.CU", ["Fb2.CNF OUT=6"]),
    (DATA, "Ex5b"): ("Fb1.CU", ["Fb2.CNF OUT=1.0"]),
    (WITH, "Ex1a"): ("WithInputs.REQ", chain("TRUE", -10, 15, 2.0)),
    (WITH, "Ex1b"): ("WithInputs.UPDATE", chain("FALSE", 42, 21, 3.14)),
    (WITH, "Ex2a"): ("WithOutputs.REQ", chain("TRUE", -42, 21, 3.14)),
    (WITH, "Ex2b"): ("WithOutputs.UPDATE", chain("FALSE", 21, 42, 4.9)),
    (ADAPTERS, "Ex1a"): ("Fb1.REQ", ["Fb1.adp.REQ", "Fb1.RSP", "Fb1.CNF"]),
    # These two expect Fb2.CNF, but only Fb1 has that output.
    (ADAPTERS, "Ex2a"): ("Fb1.REQ", ["Fb1.adp.REQ adp.DI1=5 adp.DI2=TRUE", "Fb1.CNF DO1=5 DO2=TRUE"]),
    (ADAPTERS, "Ex3a"): ("Fb1.REQ", ["Fb1.adp.REQ adp.DI1=5", "Fb1.CNF DO1=5 DO2=FALSE"]),
}
DEFAULT_CASES = {"Ex4a": "DefaultOutputValueAdapter.fbt", "Ex4b": "DefaultValueAdapter.fbt"}


def fire(takt, folder, application, case, trigger):
    system = folder / "ReferenceExamples.sys"
    return takt.run("import", system, "--app", f"{application}.{case}", "--fire", trigger).stdout.splitlines()


def test_every_case_with_an_expectation_is_here():
    text = (CHECKOUT / "compliance_tests/ReferenceExamples.sys").read_text()
    assert len(re.findall(r'<SubApp Name="Ex', text)) == len(CASES) + len(DEFAULT_CASES)


@pytest.mark.parametrize(("application", "case"), CASES)
def test_a_case_gives_its_expected_result(takt, application, case):
    trigger, expected = CASES[application, case]
    blocks = {line.partition(".")[0] for line in expected if "." in line.split()[0]}
    lines = fire(takt, CHECKOUT / "compliance_tests", application, case, trigger)
    assert [line for line in lines if not blocks or line.partition(".")[0] in blocks] == expected


@pytest.mark.parametrize("case", DEFAULT_CASES)
def test_an_adapters_defaults_show_once_the_chart_calls_its_algorithm(takt, tmp_path, case):
    folder = shutil.copytree(CHECKOUT / "compliance_tests", tmp_path / "mended")
    assert fire(takt, folder, ADAPTERS, case, "REQ") == ["CNF DO1=0 DO2=FALSE DI1=0 DI2=FALSE"]
    path = folder / "Type Library/custom" / DEFAULT_CASES[case]
    path.write_text(path.read_text().replace("<ECAction ", '<ECAction Algorithm="writeDefaultsToOutput" '))
    assert fire(takt, folder, ADAPTERS, case, "REQ") == ["CNF DO1=0 DO2=FALSE DI1=42 DI2=TRUE"]


def test_every_type_loads_or_is_refused_with_its_place_and_reason():
    outcomes = collections.Counter()
    for path in sorted(CHECKOUT.rglob("*.fbt")):
        done = subprocess.run([TAKT, "import", path], capture_output=True, text=True, timeout=60, check=False)
        assert done.returncode in (0, 2), path
        assert all(re.match(r".+:[1-9]\d*:\d+: \S", line) for line in done.stderr.splitlines()), done.stderr
        assert bool(done.stderr) == (done.returncode == 2), path
        causes = ["service block", "only Structured Text", "unknown type", "unknown data type"]
        outcomes[next((c for c in causes if c in done.stderr), "other") if done.stderr else "loads"] += 1
    print(dict(outcomes))
    assert outcomes["loads"] > outcomes.total() / 2
