#!/usr/bin/python3
"""Prints the JSON Schema of the system file. Run it through scripts/update-reference.

The keys come from the loader itself: loader_keys loads specimen.yaml, with each block type's example and each
driver added, and tells which keys were asked for in which map. Maps at the same place share one definition.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

Json = dict[str, Any]
HERE = Path(__file__).resolve().parent

# A place is a path in which `*` stands for a name that the user chooses, and `-` for an element of a list.
# These places take the same keys wherever they occur.
SHARED = {
    r".*\.blocks\.\*": "block",
    r".*\.devices\.\*|device:.*\.sim": "device",
    r".*\.(sequence|startup|shutdown)\.-": "step",
    r"(system\.actors\.\*|step)\.outputs\.\*": "output",
    r"block:state_machine\.(from_any|states\.\*)\.-": "transition",
}
SELECTED_BY = {"block": "type", "device": "driver"}
# The keys of these are names that the user has declared elsewhere.
FREE = (
    r"block:[^.]*\.in|block:modal\.modes\.\*\.outputs|device:st_plant\.derivatives"
    r"|block:iec61499\.(.*\.)?with"
)

DURATION = {"type": "string", "examples": ["10ms"]}
FORMS: dict[str, Json] = {
    "flag": {"enum": [True, False, 0, 1]},
    "number": {"type": "number"},
    "duration": DURATION,
    "none": {"const": "none"},
}
# In a composite type, a block's parameter may be an expression.
PARAMETERS: dict[str, Json] = {"time": DURATION, "bool": {"type": ["boolean", "integer", "string"]}}
PARAMETERS |= {name: {"type": ["number", "string"]} for name in ("int", "dint", "lint", "real", "lreal")}


@dataclass
class Place:
    keys: dict[str, list[Json]] = field(default_factory=dict)  # each with the forms that it was read in
    inner: dict[str, str] = field(default_factory=dict)  # from a key, `*` or `-` to the place below it


class Survey:
    def __init__(self, document: Json) -> None:
        self.places: dict[str, Place] = defaultdict(Place)
        self._names = set(self._chosen_names(document))
        self._visit(document, "system")

    def _chosen_names(self, item: Json) -> list[str]:
        own = [] if item["asked"] else [child["key"] for child in item["children"]]
        return own + [name for child in item["children"] for name in self._chosen_names(child)]

    def _form(self, asked: Json) -> Json | None:
        if asked["form"] == "integer":
            return {"type": "integer", "minimum": asked["min"], "maximum": asked["max"]}
        if asked["form"] == "choice":
            return None if self._names.issuperset(asked["choices"]) else {"enum": asked["choices"]}
        return FORMS.get(asked["form"])

    def _visit(self, item: Json, name: str) -> None:
        if name in SELECTED_BY:
            name += ":" + next(
                child["text"] for child in item["children"] if child["key"] == SELECTED_BY[name]
            )
        place = self.places[name]
        for asked in item["asked"] or []:
            forms = place.keys.setdefault(asked["key"], [])
            if (form := self._form(asked)) and form not in forms:
                forms.append(form)
        for child in item["children"]:
            step = "-" if item["list"] else child["key"] if item["asked"] else "*"
            below = f"{name}.{step}"
            if not re.fullmatch(FREE, below):
                below = next(
                    (shared for pattern, shared in SHARED.items() if re.fullmatch(pattern, below)), below
                )
                place.inner[step] = below
                self._visit(child, below)


def reference(name: str) -> Json:
    return {"$ref": f"#/definitions/{name}"}


class Schema:
    def __init__(self, places: dict[str, Place], catalog: Json, descriptions: Json) -> None:
        self._places, self._catalog, self._descriptions = places, catalog, descriptions
        for name, texts in descriptions.items():
            if unknown := set(texts) - set(places[name].keys):
                sys.exit(f"schema/descriptions.yaml: the loader asks for no {sorted(unknown)} in {name}")

    def _below(self, name: str) -> Json:
        return reference(name) if name in SHARED.values() else self._shape(name)

    def _key(self, name: str, key: str) -> Json:
        place = self._places[name]
        forms = place.keys[key]
        schema = dict(forms[0]) if len(forms) == 1 else {"anyOf": forms} if forms else {}
        if key in place.inner:
            schema |= self._below(place.inner[key])
        if key == "sim" and name.startswith("device:"):
            schema = {"anyOf": [schema, {"type": "string"}]}  # the device whose plant it shares
        if text := self._descriptions.get(name, {}).get(key):
            schema["description"] = text
        return schema

    def _shape(self, name: str) -> Json:
        """Says nothing of single values, since many maps and lists have a short form."""
        place = self._places[name]
        schema: Json = {}
        if place.keys:
            schema = {
                "properties": {key: self._key(name, key) for key in place.keys},
                "additionalProperties": False,
            }
        if "*" in place.inner and ((entry := self._below(place.inner["*"])) or place.keys):
            schema["additionalProperties"] = entry
        if "-" in place.inner and (element := self._below(place.inner["-"])):
            schema |= {"items": element, "allOf": [element]}
        return schema

    def _block(self, name: str) -> Json:
        described = self._catalog["blocks"][name]
        schema = self._shape(f"block:{name}")
        keys = schema["properties"]
        keys["type"] = {"description": described["summary"]}
        for key, info in described["keys"].items():
            default = "" if info["default"] in ("", "none") else f" (default {info['default']})"
            keys[key] |= PARAMETERS.get(info["form"], {}) | {"description": info["help"] + default}
        if inputs := {port: {"description": text} for port, text in described["inputs"].items()}:
            keys["in"] = {"properties": inputs, "additionalProperties": False}
        return schema | {"required": [key for key, info in described["keys"].items() if not info["default"]]}

    @staticmethod
    def _selection(key: str, cases: dict[str, Json]) -> Json:
        """Any other value of `key` is let through: a plugin or the file itself may define it."""
        return {
            "type": "object",
            "required": [key],
            "properties": {key: {"anyOf": [{"enum": list(cases)}, {"type": "string"}]}},
            "allOf": [
                {"if": {"properties": {key: {"const": name}}, "required": [key]}, "then": case}
                for name, case in cases.items()
            ],
        }

    def whole(self) -> Json:
        definitions = {name: self._shape(name) for name in SHARED.values()}
        definitions["block"] = self._selection(
            "type", {name: self._block(name) for name in self._catalog["blocks"]}
        )
        definitions["device"] = self._selection(
            "driver", {name: self._shape(f"device:{name}") for name in self._catalog["drivers"]}
        )
        head = {
            "$schema": "http://json-schema.org/draft-07/schema#",
            "title": "Takt system file",
            "type": "object",
        }
        return head | self._shape("system") | {"definitions": definitions}


def loader_keys(program: str, *arguments: str) -> Json:
    return dict(json.loads(subprocess.run([program, *arguments], check=True, stdout=subprocess.PIPE).stdout))


def specimen(catalog: Json) -> Json:
    document: Json = yaml.load((HERE / "specimen.yaml").read_text(), yaml.BaseLoader)
    for name, block in catalog["blocks"].items():
        document["actors"][f"with_{name}"] = {
            "period": "1s",
            "blocks": yaml.load(block["example"], yaml.BaseLoader),
        }
    devices: Json = {
        f"bare_{name}": {"driver": name, "sim": {"driver": "state_space"}} for name in catalog["drivers"]
    }
    for name in catalog["drivers"]:
        channels = {"read": {"x": {}, "event": {"events": "changes"}}, "write": {"y": {}}}
        devices[f"plain_{name}"] = {"driver": name, **channels}
    document["nodes"]["bare"] = {"devices": devices}
    return document


def main(program: str) -> None:
    catalog = loader_keys(program)
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        print(json.dumps(specimen(catalog), indent=1), file=file, flush=True)
        survey = Survey(loader_keys(program, file.name))
    descriptions = yaml.load((HERE / "descriptions.yaml").read_text(), yaml.BaseLoader)
    print(json.dumps(Schema(survey.places, catalog, descriptions).whole(), indent=1, sort_keys=True))


if __name__ == "__main__":
    main(sys.argv[1])
