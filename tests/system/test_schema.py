"""The JSON Schema for editors says what the loader does."""

import json
import re

import jsonschema
import pytest
import yaml
from harness.paths import BUILD, EXAMPLES, ROOT
from harness.takt import edited

SCHEMA_TEXT = (ROOT / "schema/takt.schema.json").read_text()
VALIDATOR = jsonschema.Draft7Validator(json.loads(SCHEMA_TEXT))
REMEDY = (
    "add a map that makes the loader ask for it to schema/specimen.yaml, and run scripts/update-reference"
)


class EditorYaml(yaml.SafeLoader):
    """YAML 1.2, as editors read it: `off` is a word and `1e-3` a number."""

    yaml_implicit_resolvers = {}


for tag, pattern in {
    "null": r"~|null|",
    "bool": r"true|false|True|False|TRUE|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]*)",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?",
    "merge": "<<",
}.items():
    EditorYaml.add_implicit_resolver(f"tag:yaml.org,2002:{tag}", re.compile(f"^({pattern})$"), None)


def complaints(text):
    return [
        f"{error.json_path}: {error.message}" for error in VALIDATOR.iter_errors(yaml.load(text, EditorYaml))
    ]


@pytest.mark.quick
def test_the_schema_is_what_the_loader_gives_today(processes, takt):
    said = takt.run("check", ROOT / "schema/specimen.yaml", status=None).stderr
    if lacking := re.search("this Takt was built without the driver.*", said):
        pytest.skip(f"the schema has the keys of all drivers, and {lacking[0]}")
    jsonschema.Draft7Validator.check_schema(VALIDATOR.schema)
    made = processes.run(ROOT / "schema/generate.py", BUILD / "tests/system/loader_keys").stdout
    if made != SCHEMA_TEXT:
        pytest.fail("the loader's keys have changed: run scripts/update-reference and commit the result")


def test_every_key_in_the_loaders_source_is_in_the_schema():
    readers = "Optional|Required|Refuse|Text|Flag|Number|Integer|PositiveDuration|NonNegativeDuration|Choice"
    readers += "|Custom|Section"
    asked = {
        (key, str(source.relative_to(ROOT)))
        for folder in ("core", "node")
        for source in (ROOT / folder).rglob("*.cc")
        if source.parent != ROOT / "node/plugin"  # the schema knows no driver of a plugin
        for key in re.findall(rf'\.(?:{readers})\("(\w+)"', source.read_text())
    }
    assert len(asked) > 100
    missing = sorted(pair for pair in asked if f'"{pair[0]}": ' not in SCHEMA_TEXT)
    assert not missing, f"for each of these keys, {REMEDY}"


def test_every_example_is_valid():
    files = [
        path for path in EXAMPLES.rglob("*.yaml") if re.search(r"^(takt|types):", path.read_text(), re.M)
    ]
    assert EXAMPLES / "dc_motor.yaml" in files
    found = {path.name: errors for path in files if (errors := complaints(path.read_text()))}
    assert not found, f"if a key is new, {REMEDY}"


@pytest.mark.parametrize(
    "edit",
    [
        {"signals:": "signal:"},
        {"deadline: 8ms": "dedline: 8ms"},
        {"period: 10ms": "period: 10"},
        {"kp:": "kq:"},
        {"measured:": "mesured:"},
        {"period: 4s, ": ""},
        {"inputs:": "input:"},
        {"safe: 0": "save: 0"},
        {"node: control": "node: control\n    on_miss: halt"},
        {"node: control": "node: control\n    miss_limit: 0"},
        {"{volts: lreal}": "{volts: {type: lreal, initially: 1}}"},
    ],
    ids=lambda edit: next(iter(edit.values())) or "nothing",
)
def test_the_schema_and_the_loader_refuse_the_same_mistakes(takt, system_file, edit):
    text = edited((EXAMPLES / "dc_motor.yaml").read_text(), edit)
    takt.run("check", system_file(text), status=2)
    assert complaints(text)
