"""Imports and includes go one way: each layer uses only those after it. docs/code.md has the same order."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "ssnproj"
PYTHON = [
    *(
        "__main__",
        "cli",
        "bench",
        "torch",
        "__init__",
        "files",
        "hosts",
        "projection",
        "solver",
        "legacy",
        "projections",
    ),
    *("optimal_transport", "batch", "result", "derivatives", "driver", "infeasibility", "ball", "solve"),
    *("algorithms", "presolve", "termination", "linalg", "workspace", "monitor", "problem"),
    *("settings", "sets", "status", "base", "_kernels"),
]
CPP = ["optimal_transport", "batch", "algorithms", "presolve", "termination", "linalg", "problem", "base"]


def imported(file):
    """The dotted name of everything that the file imports by an absolute name, also inside functions."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer_of(name):
    second = f"{name}.".split(".")[1]
    return second if second in PYTHON else "__init__"


def test_python_imports_go_one_way():
    for file in PACKAGE.rglob("*.py"):
        own = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imported(file):
            if name.split(".")[0] == "ssnproj":
                assert PYTHON.index(layer_of(name)) >= PYTHON.index(own), f"{file} imports {name}"


def test_includes_go_one_way():
    for file in (PACKAGE / "cpp").glob("*/**/*.[ch]pp"):
        own = file.relative_to(PACKAGE / "cpp").parts[0]
        for folder in re.findall(r'#include "(\w+)/', file.read_text(encoding="utf-8")):
            assert CPP.index(folder) >= CPP.index(own), f"{file} includes from {folder}"


@pytest.mark.parametrize("adapter", ["cvxpy_ssnproj", "qpsolvers_backend"])
def test_the_adapters_import_only_the_module_for_hosts(adapter):
    names = {name for file in (ROOT / adapter).glob("*.py") for name in imported(file) if name.startswith("ssnproj")}
    assert names and all(name.startswith("ssnproj.hosts.") for name in names)


def test_no_algorithm_knows_of_another_but_to_start_or_to_polish():
    for folder in "active_set", "interior_point", "semismooth":
        names = {name for file in (PACKAGE / "algorithms" / folder).glob("*.py") for name in imported(file)}
        others = {name for name in names if name.startswith("ssnproj.algorithms.") and f".{folder}." not in name}
        assert {name.rpartition(".")[2] for name in others} <= {"cold_start", "polish"}
