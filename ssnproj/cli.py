"""The command `ssnproj`."""

import argparse
import dataclasses
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np
import scipy.sparse as sp

import ssnproj
from ssnproj.base.arrays import Vector
from ssnproj.base.errors import InputError, without_warnings
from ssnproj.files.text import print_in_utf8
from ssnproj.files.values import read_point, write_solution
from ssnproj.settings import Settings

OPTIMAL, NOT_OPTIMAL, MISTAKE, INTERRUPTED = 0, 1, 2, 130

_SETTINGS = {
    "infeasible": "prove it, explain it by an irreducible set of rows and bounds, or solve the nearest problem",
    "algorithm": "any but auto runs alone",
    "eps_rel": "the relative tolerance",
    "eps_abs": "the absolute tolerance",
    "max_iter": "the limit on steps",
    "time_limit": "in seconds",
    "threads": "the most to use (default: OMP_NUM_THREADS, or else all cores)",
    "verbose": "print the sizes, the algorithm and a line for each step",
    "correction": "of the semismooth Newton method",
    "line_search": "of the semismooth Newton method",
    "linear_solver": "of the semismooth Newton method",
    "accelerate": "without it, the plain semismooth Newton method runs",
}


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    print_in_utf8()
    try:
        return _solve(arguments)
    except (ValueError, OSError) as error:
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        print(f"ssnproj: {cause}", file=sys.stderr)
        return MISTAKE
    except KeyboardInterrupt:
        print("ssnproj: interrupted", file=sys.stderr)
        return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="ssnproj", description="A solver for convex quadratic and linear programs.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {ssnproj.__version__}")
    solve = parser.add_subparsers(required=True, metavar="COMMAND").add_parser(
        "solve",
        help="solve the problem in an MPS, QPS or LP file",
        description="Solve the problem in a file, and print the status and the objective.",
        epilog=f"The exit status is {OPTIMAL} if the answer is optimal, {NOT_OPTIMAL} for any other status of the "
        f"solve, and {MISTAKE} for a mistake in the command or in a file.",
    )
    add = solve.add_argument
    add("file", type=Path, metavar="FILE", help="MPS, QPS or LP, plain or gzipped")
    add(
        "--nearest-to",
        type=Path,
        metavar="POINT",
        help="in place of the objective, minimise the distance to the point in this file, which has a name and a "
        "value on each line, or values alone, or is a solution",
    )
    add("--solution", metavar="OUT", help="write values and duals by name to this CSV file, or with - print them")

    add = solve.add_argument_group("settings").add_argument
    fields = {field.name: field for field in dataclasses.fields(Settings)}
    for name, meaning in _SETTINGS.items():
        flag, kind, default = f"--{name.replace('_', '-')}", fields[name].type, fields[name].default
        meaning += "" if default is None else f" (default: {default})"
        if kind is bool:
            add(flag, action=argparse.BooleanOptionalAction, help=meaning)
        elif isinstance(default, str):
            add(flag, choices=get_args(kind), help=meaning)
        else:
            add(flag, type=float if kind is float else int, metavar="NUMBER", help=meaning)
    add("--movable", nargs="+", metavar="ROW", help="the rows that --infeasible nearest may move (default: all)")
    return parser


def _solve(arguments: argparse.Namespace) -> int:
    settings: dict[str, Any] = {name: getattr(arguments, name) for name in _SETTINGS}
    Settings.parse(settings)  # A mistake shows before a long file is read.
    if arguments.movable and arguments.infeasible != "nearest":
        raise InputError("--movable needs --infeasible nearest")
    if arguments.solution and Path(arguments.solution).exists() and arguments.file.samefile(arguments.solution):
        raise InputError(f"--solution would overwrite the problem in {arguments.file}")
    model = ssnproj.read(arguments.file)
    if arguments.movable:
        for name in set(arguments.movable) - set(model.row_names):
            raise InputError(f"--movable: {arguments.file} has no row {name!r}")
        settings["movable"] = np.isin(model.row_names, arguments.movable)
    point = read_point(arguments.nearest_to, model) if arguments.nearest_to else None
    if point is not None:
        model = dataclasses.replace(model, P=sp.eye_array(point.size), q=-point, constant=0.0, maximize=False)
    with without_warnings():
        result = model.solve(**settings)

    has_point = np.isfinite(result.x).all() and result.status not in ("infeasible", "unbounded")
    _report(result, point, has_point)
    if arguments.solution and not has_point:
        print("ssnproj: there is no solution to write", file=sys.stderr)
    elif arguments.solution == "-":
        write_solution(sys.stdout, model, result)
    elif arguments.solution:
        with open(arguments.solution, "w", encoding="utf-8", newline="") as file:
            write_solution(file, model, result)
    return OPTIMAL if result.status == "optimal" else NOT_OPTIMAL


def _report(result: ssnproj.Result, point: Vector | None, has_point: bool) -> None:
    print(f"status: {result.status}")
    if has_point and point is not None:
        distance = np.linalg.norm(result.x - point)
        print(f"objective: {distance**2 / 2:.12g}\ndistance: {distance:.12g}")
    elif has_point:
        print(f"objective: {result.objective:.12g}")
    if result.status != "optimal":
        print(f"reason: {result.message}")
