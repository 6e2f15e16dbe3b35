"""The start-up hook, each time in a new Python. `.ci/hook.py` checks that it is installed and removed."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
START = f"import site, sys; site.addsitedir({str(ROOT / 'hook')!r})\n"
SOLVE = """
assert "SSNPROJ" in cvxpy.installed_solvers() and qpsolvers.available_solvers.count("ssnproj") == 1
assert not [name for name in sys.modules if name.partition(".")[0] == "ssnproj"]
assert type(cvxpy.__spec__.loader).__module__ != "_ssnproj_hook"
import numpy
x = cvxpy.Variable()
assert numpy.isclose(cvxpy.Problem(cvxpy.Minimize(x**2), [x >= 2]).solve("SSNPROJ"), 4)
for _ in range(2):
    assert numpy.allclose(qpsolvers.solve_qp(numpy.eye(1), numpy.ones(1), solver="ssnproj"), -1)
"""


def run(code, *flags, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "SSNPROJ_NO_HOOK"}
    command = [sys.executable, *flags, "-c", code]
    done = subprocess.run(command, env=inherited | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize(
    "imports",
    [
        START + "import importlib.util; importlib.util.find_spec('cvxpy'); import cvxpy.atoms, qpsolvers",
        START + "import qpsolvers_backend, cvxpy_ssnproj, qpsolvers, cvxpy",
        "import qpsolvers, cvxpy\n" + START,
    ],
)
def test_the_name_is_enough_in_any_order_and_loads_the_solver_only_when_called(imports):
    run(imports + SOLVE)


def test_it_imports_nothing_else():
    added = (
        "before = set(sys.modules)\n"
        + START
        + "assert set(sys.modules) - before <= {'_ssnproj_hook'} <= set(sys.modules)"
    )
    run("import encodings.utf_8_sig, site, sys\n" + added, "-S")


def test_a_variable_turns_it_off():
    run(START + "import qpsolvers; assert 'ssnproj' not in qpsolvers.available_solvers", SSNPROJ_NO_HOOK="1")


@pytest.mark.parametrize("version", ["'1.9.9'", "'7.0'", "None"])
def test_hosts_that_we_do_not_know_import_in_silence(version, tmp_path):
    for host in ("cvxpy", "qpsolvers"):
        (tmp_path / f"{host}.py").write_text(f"__version__ = {version}\n")
    done = run(START + f"sys.path[:0] = {str(tmp_path)!r}, {str(ROOT)!r}\nimport cvxpy, qpsolvers", "-S", "-Werror")
    assert not done.stdout and not done.stderr


def test_a_host_that_is_missing_or_broken_fails_as_it_would(tmp_path):
    (tmp_path / "cvxpy.py").write_text("raise KeyError\n")
    attempts = f"""
sys.path[:] = [{str(tmp_path)!r}]
for host, error in ("cvxpy", KeyError), ("qpsolvers", ModuleNotFoundError):
    try:
        __import__(host)
    except error:
        print(host)
"""
    assert run(START + attempts, "-S").stdout.split() == ["cvxpy", "qpsolvers"]


def test_it_knows_the_versions_of_cvxpy_that_are_declared():
    assert '"cvxpy>=1.6,<1.10"' in (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    run(START + "assert sys.modules['_ssnproj_hook'].KNOWN_CVXPY == tuple(f'1.{k}.' for k in range(6, 10))", "-S")
