"""Time ssnproj against the solvers that are installed, on suites or on your own files, and report."""

import argparse
import os
import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ssnproj.files.text import print_in_utf8

from . import isolation, large_tables, layers, overheads, own, results, small_tables, suites, tables
from .measure import measure_all
from .readers import DataError
from .results import Record
from .solvers import SOLVERS, chosen
from .suites import Case, matches
from .trials import DEFAULT_ACCURACY, DEFAULT_TIME_LIMIT, Conditions

QUICK_LIMIT = 2.0  # seconds for one run
_TABLES: dict[str, Callable[[argparse.Namespace], str]] = {  # Suites that measure and report by themselves.
    "overheads": lambda arguments: overheads.report(),
    "layers": lambda arguments: layers.report(),
    small_tables.NAME: lambda arguments: small_tables.report(arguments.match),
    large_tables.NAME: lambda arguments: large_tables.report(arguments.data, arguments.match, arguments.time_limit),
}
_SUITES = [*suites.GROUPS, *suites.SUITES, *_TABLES]


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parse(argv)
    print_in_utf8()
    try:
        _benchmark(arguments)
    except (ValueError, OSError) as error:
        print(f"ssnproj-bench: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("ssnproj-bench: interrupted; the same command resumes", file=sys.stderr)
        return 130
    return 0


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="ssnproj-bench",
        description=__doc__,
        epilog=f"Suites: {', '.join(_SUITES)}. Solvers: {', '.join(SOLVERS)}.",
    )
    add = parser.add_argument
    add(
        "suites", nargs="*", default=["quick"], metavar="WHAT", help="suites, problem files or folders (default: quick)"
    )
    add("--match", type=_names, default=["*"], metavar="GLOB,...", help="only instances with such names")
    add("--solvers", type=_names, metavar="NAME,...", help="only these (default: all that are installed)")
    add("--data", type=Path, metavar="DIR", help="the data folder (default: $SSNPROJ_DATA)")
    add("--output", type=Path, default="bench-results", metavar="DIR", help="default: %(default)s")
    add("--accuracy", type=float, default=DEFAULT_ACCURACY, metavar="EPS", help="default: %(default)g")
    add("--threads", type=int, default=1, metavar="N", help="default: %(default)s")
    limits = f"default: {DEFAULT_TIME_LIMIT:g}, or {QUICK_LIMIT:g} for quick"
    add("--time-limit", type=float, metavar="SECONDS", help=f"for one run ({limits})")
    add("--brief", action="store_true", help="repeat less, and stop a peer that is far behind another")
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--redo", action="store_true", help="run again what already has a result")
    mode("--report", action="store_true", help="run nothing: make the tables and pictures again")
    parser.set_defaults(data=os.environ.get("SSNPROJ_DATA") or None)
    arguments = parser.parse_intermixed_args(argv)

    if arguments.time_limit is None:
        arguments.time_limit = QUICK_LIMIT if arguments.suites == ["quick"] else DEFAULT_TIME_LIMIT
    try:
        arguments.conditions = Conditions(arguments.accuracy, arguments.threads, arguments.time_limit).checked("--")
        arguments.solvers = chosen(arguments.solvers)
    except ValueError as error:
        parser.error(str(error))
    for name in arguments.suites:
        if name not in _SUITES and not os.path.exists(name):
            parser.error(f"unknown suite '{name}', and no such file or folder. The suites are {', '.join(_SUITES)}")
    if not (find_spec("matplotlib") and find_spec("tqdm")):
        parser.error("matplotlib and tqdm are needed: install ssnproj with its extra, ssnproj[bench]")
    return arguments


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _benchmark(arguments: argparse.Namespace) -> None:
    path = arguments.output / "results.csv"
    if arguments.report:
        return _report(path)
    files = own.named([name for name in arguments.suites if name not in _SUITES])
    runs = _select(arguments, files)
    arguments.output.mkdir(parents=True, exist_ok=True)
    if runs:
        earlier = _earlier(path, arguments.conditions)
        if chosen_files := {case.name: files[case.name] for case, _ in runs if case.suite == own.SUITE}:
            earlier = own.forget_changed(earlier, chosen_files, path)
        _run(runs, earlier, arguments.conditions, path, arguments.redo, arguments.brief)
        _report(path, {(case.suite, case.name) for case, _ in runs})
    for name in filter(arguments.suites.__contains__, _TABLES):
        isolation.configure(arguments.threads, [__name__, "cvxpy_ssnproj"])
        print(table := _TABLES[name](arguments))
        path.with_name(f"{name}.md").write_text(table + "\n", encoding="utf-8")


def _select(arguments: argparse.Namespace, files: dict[str, Any]) -> list[tuple[Case, str]]:
    asked = [name for name in arguments.suites if name not in _TABLES]
    cases = [case for name in asked if name in _SUITES for case in suites.cases(name, arguments.data)]
    files = {name: file for name, file in files.items() if matches(name, arguments.match)}
    cases += _readable(files, asked)
    if files and not cases:
        raise DataError(f"no file in {', '.join(asked)} could be read")
    runs = {
        (case.suite, case.name, name): (case, name)
        for case in cases
        for name in arguments.solvers
        if name in case.solvers and matches(case.name, arguments.match)
    }
    if asked and not runs:
        raise DataError(f"--match and --solvers leave nothing to run in {', '.join(asked)}")
    return list(runs.values())


def _readable(files: dict[str, Any], asked: list[str]) -> Iterator[Case]:
    """A file that is refused stops the command if it was named, and is left out if it only lies in a folder."""
    for name, file in files.items():
        try:
            yield own.case(name, file)
        except (ValueError, OSError) as error:
            if file in asked:
                raise
            print(f"ssnproj-bench: left out {error}", file=sys.stderr)


def _earlier(path: Path, conditions: Conditions) -> list[Record]:
    earlier = results.load(path) if path.exists() else []
    for record in earlier:
        if (record.accuracy, record.threads) != (conditions.accuracy, conditions.threads):
            raise DataError(
                f"{path} holds results for --accuracy {record.accuracy:g} --threads {record.threads}, "
                "which do not compare with these: choose another --output"
            )
    return earlier


def _run(
    runs: list[tuple[Case, str]], earlier: list[Record], conditions: Conditions, path: Path, redo: bool, is_brief: bool
) -> None:
    from tqdm import tqdm

    results.save(path, earlier)
    done = {r.key for r in earlier if not (redo or _wanted_more_time(r, conditions, is_brief))}
    pending = [(case, name) for case, name in runs if (case.suite, case.name, name) not in done]
    records = measure_all(pending, conditions, is_brief, earlier)
    for record in tqdm(records, total=len(runs), initial=len(runs) - len(pending), unit="run", disable=None):
        results.append(path, record)
        outcome = tables.duration(record.solve_time) if record.solve_time else record.note
        tqdm.write(f"{record.instance:<32} {record.solver:<18} {record.status:<11} {outcome}".rstrip(), sys.stderr)


def _wanted_more_time(record: Record, conditions: Conditions, is_brief: bool) -> bool:
    if record.status == "outrun":
        return not is_brief
    return "time_limit" in (record.status, record.note) and record.time_limit < conditions.time_limit


def _report(path: Path, shown: Collection[tuple[str, str]] = ()) -> None:
    """Write the tables and pictures of the whole file, and print summaries of the suites and instances shown."""
    from . import plots

    records = results.load(path)
    if not records:
        raise DataError(f"{path} holds no results")
    grids = tables.by_suite(records)
    path.with_name("report.md").write_text(tables.report(records), encoding="utf-8")
    plots.performance_profile(grids).savefig(path.with_name("profile.png"))
    for suite, grid in grids.items():
        if figure := plots.lead_bars(grid):
            figure.savefig(path.with_name(f"lead-{suite}.png"))
        if figure := plots.convergence(grid):
            figure.savefig(path.with_name(f"convergence-{suite}.png"))
        if rows := {name: row for name, row in grid.items() if (suite, name) in shown or not shown}:
            print(f"\n{suite}\n{tables.summary(rows)}")
    sized = {name: row for suite, grid in grids.items() if suite.startswith("scaling") for name, row in grid.items()}
    if figure := plots.time_against_size(sized):
        figure.savefig(path.with_name("scaling.png"))
    for group, members in suites.GROUPS.items():
        present = {suite: grids[suite] for suite in members if suite in grids}
        if len(present) > 1 and (figure := plots.lead_dots(present)):
            figure.savefig(path.with_name(f"lead-{group}.png"))
    if len(grids) > 1:
        print(f"\n{tables.overview(grids)}")
    print(f"\nTables and pictures are in {path.parent}")
