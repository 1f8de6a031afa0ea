"""The rules of docs/architecture.md."""

import ast
import re
from pathlib import Path

import pytest

import edgeforecast
from edgeforecast.methods import FOLDERS, options_of

ROOT = Path(__file__).parents[1]

# A part may import from its own line and from those below it.
LAYERS = [
    {"__main__", "cli"},
    {"__init__", "api"},
    {"implant"},
    {"exporter", "methods"},
    {"report"},
    {"device", "evaluation", "inspection", "model"},
    {"scoring"},
    {"dsp", "io"},
    {"_core", "_version", "arrays", "deep", "errors", "execution", "lazy", "progress", "units"},
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def forbidden(module, imported):
    package, part, folder, *_ = [*module.split("."), "", ""]
    other_package, other_part, other_folder, *_ = [*imported.split("."), "", ""]
    if other_package == "firmware_sim" and package == "edgeforecast":
        return DEPTH[part] > DEPTH["implant"] and other_part != "cache"
    if other_package != "edgeforecast":
        return False
    if package == "firmware_sim":
        return True
    if part == other_part == "methods" and other_folder in FOLDERS.values():
        return folder != other_folder
    return DEPTH[other_part or "__init__"] < DEPTH[part]


def test_imports_run_one_way():
    paths = [
        path for name in ("edgeforecast", "firmware_sim") for path in (ROOT / name).rglob("*.py")
    ]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}
    pairs = [(name, other) for name, path in modules.items() for other in imports(path.read_text())]
    assert len(pairs) > 1000
    assert [pair for pair in pairs if forbidden(*pair)] == []


@pytest.mark.parametrize(
    ("module", "imported"),
    [
        ("firmware_sim.bench", "edgeforecast.errors"),
        ("edgeforecast.io.edf", "edgeforecast.scoring.alarms"),
        ("edgeforecast.methods.other.model", "edgeforecast.methods.probe.core"),
        ("edgeforecast.methods.probe.core", "firmware_sim.bench"),
    ],
)
def test_a_wrong_import_is_noticed(module, imported):
    assert forbidden(module, imported)


def test_an_option_has_one_type_and_scope_in_all_methods():
    seen = {}
    for method in FOLDERS:
        for option in options_of(method, "synth", "analysis", "patient"):
            kind = (option.type, option.scope == "synth")
            assert seen.setdefault(option.name, kind) == kind, option.name


def test_the_public_names_are_those_that_the_manual_lists():
    listed = re.findall(
        r"(?m)^\| `(\w+)", (ROOT / "docs" / "python.md").read_text().partition("## Results")[0]
    )
    assert sorted(listed) == sorted(edgeforecast.__all__)
    assert all(hasattr(edgeforecast, name) for name in listed)


def test_the_core_includes_no_library():
    sources = "".join(path.read_text() for path in (ROOT / "csrc").glob("*.[ch]"))
    assert set(re.findall(r"#include <(.+)>", sources)) == {"stddef.h", "stdint.h"}
    assert not re.search(r"\b(float|double)\b", re.sub(r"(?s)/\*.*?\*/", "", sources))
