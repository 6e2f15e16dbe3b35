"""Time ssnproj against the solvers that are installed, and report in tables and pictures."""

import argparse
import os
import sys
from collections.abc import Sequence
from fnmatch import fnmatchcase
from importlib.util import find_spec
from pathlib import Path

from . import isolation, large_tables, layers, overheads, results, small_tables, suites, tables
from .measure import BRIEF, THOROUGH, measure
from .readers import DataError
from .results import Record
from .solvers import SOLVERS
from .suites import PEERS, Case
from .trials import DEFAULT_ACCURACY, Conditions

QUICK_LIMIT, FULL_LIMIT = 2.0, 60.0  # seconds for one run
_TABLES = {"overheads": overheads, "layers": layers}  # Suites that measure and report by themselves.
_APART = [*_TABLES, small_tables.NAME, large_tables.NAME]
_SUITES = [*suites.GROUPS, *suites.SUITES, *_APART]


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parse(argv)
    try:
        _benchmark(arguments)
    except (DataError, OSError) as error:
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
    add("suites", nargs="*", default=["quick"], metavar="SUITE", help="what to run (default: quick)")
    add("--match", type=_names, default=["*"], metavar="GLOB,...", help="only instances with such names")
    add("--solvers", type=_names, metavar="NAME,...", help="only these (default: all that are installed)")
    add("--data", type=Path, metavar="DIR", help="the data folder (default: $SSNPROJ_DATA)")
    add("--output", type=Path, default="bench-results", metavar="DIR", help="default: %(default)s")
    add("--accuracy", type=float, default=DEFAULT_ACCURACY, metavar="EPS", help="default: %(default)g")
    add("--threads", type=int, default=1, metavar="N", help="default: %(default)s")
    limits = f"default: {FULL_LIMIT:g}, or {QUICK_LIMIT:g} for quick"
    add("--time-limit", type=float, metavar="SECONDS", help=f"for one run ({limits})")
    add("--brief", action="store_true", help="repeat less, and stop a peer that is far behind another")
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--redo", action="store_true", help="run again what already has a result")
    mode("--report", action="store_true", help="run nothing: make the tables and pictures again")
    parser.set_defaults(data=os.environ.get("SSNPROJ_DATA") or None)
    arguments = parser.parse_intermixed_args(argv)

    if arguments.time_limit is None:
        arguments.time_limit = QUICK_LIMIT if arguments.suites == ["quick"] else FULL_LIMIT
    for name in Conditions._fields:
        if not 0 < getattr(arguments, name) <= 1e6:
            parser.error(f"--{name.replace('_', '-')} must be positive, and at most a million")
    for name in set(arguments.suites) - set(_SUITES):
        parser.error(f"unknown suite '{name}': choose from {', '.join(_SUITES)}")
    for name in arguments.solvers or ():
        if name not in SOLVERS:
            parser.error(f"unknown solver '{name}': choose from {', '.join(SOLVERS)}")
        if not SOLVERS[name].version:
            parser.error(f"{name} is not installed: pip install {SOLVERS[name].package}")
    if not (find_spec("matplotlib") and find_spec("tqdm")):
        parser.error("matplotlib and tqdm are needed: install ssnproj with its extra, ssnproj[bench]")
    return arguments


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _benchmark(arguments: argparse.Namespace) -> None:
    path = arguments.output / "results.csv"
    if arguments.report:
        return _report(path)
    runs = _select(arguments)
    modules = dict.fromkeys(SOLVERS[name].module for _, name in runs)
    isolation.configure(arguments.threads, [__name__, "cvxpy_ssnproj", *modules])
    arguments.output.mkdir(parents=True, exist_ok=True)
    if runs:
        conditions = Conditions(arguments.accuracy, arguments.threads, arguments.time_limit)
        _run(runs, conditions, path, arguments.redo, arguments.brief)
        _report(path, [case.suite for case, _ in runs])
    for name in filter(arguments.suites.__contains__, _TABLES):
        _publish(_TABLES[name].report(), arguments.output / f"{name}.md")
    if small_tables.NAME in arguments.suites:
        _publish(small_tables.report(arguments.match), arguments.output / f"{small_tables.NAME}.md")
    if large_tables.NAME in arguments.suites:
        table = large_tables.report(arguments.data, arguments.match, arguments.time_limit)
        _publish(table, arguments.output / f"{large_tables.NAME}.md")


def _publish(table: str, path: Path) -> None:
    path.write_text(table + "\n", encoding="utf-8")
    print(table)


def _select(arguments: argparse.Namespace) -> list[tuple[Case, str]]:
    chosen = [name for name in arguments.suites if name not in _APART]
    solvers = arguments.solvers or [name for name, solver in SOLVERS.items() if solver.version]
    runs = {
        (case.suite, case.name, name): (case, name)
        for suite in chosen
        for case in suites.cases(suite, arguments.data)
        if any(fnmatchcase(case.name.lower(), pattern.lower()) for pattern in arguments.match)
        for name in solvers
        if name in case.solvers
    }
    if chosen and not runs:
        raise DataError(f"--match and --solvers leave nothing to run in {', '.join(chosen)}")
    return list(runs.values())


def _run(runs: list[tuple[Case, str]], conditions: Conditions, path: Path, redo: bool, is_brief: bool) -> None:
    from tqdm import tqdm

    earlier = results.load(path) if path.exists() else []
    for record in earlier:
        if (record.accuracy, record.threads) != (conditions.accuracy, conditions.threads):
            raise DataError(
                f"{path} holds results for --accuracy {record.accuracy:g} --threads {record.threads}, "
                "which do not compare with these: choose another --output"
            )
    results.save(path, earlier)
    done = {r.key: r for r in earlier if not _wanted_more_time(r, conditions, is_brief)}
    pending = [(case, name) for case, name in runs if redo or (case.suite, case.name, name) not in done]
    for case, name in pending:
        done.pop((case.suite, case.name, name), None)
    with tqdm(total=len(runs), initial=len(runs) - len(pending), unit="run", disable=None) as progress:
        for case, name in pending:
            progress.set_postfix_str(f"{case.name} {name}")
            rival = _fastest_peer(done, case) if is_brief and name in PEERS else None
            record = measure(case, name, conditions, BRIEF if is_brief else THOROUGH, rival)
            done[record.key] = record
            results.append(path, record)
            outcome = tables.duration(record.solve_time) if record.solve_time else record.note
            progress.write(f"{case.name:<32} {name:<18} {record.status:<11} {outcome}".rstrip(), sys.stderr)
            progress.update()


def _fastest_peer(done: dict[tuple[str, str, str], Record], case: Case) -> float | None:
    records = (done.get((case.suite, case.name, name)) for name in PEERS)
    return min((record.solve_time for record in records if record and record.solve_time), default=None)


def _wanted_more_time(record: Record, conditions: Conditions, is_brief: bool) -> bool:
    if record.status == "outrun":
        return not is_brief
    return "time_limit" in (record.status, record.note) and record.time_limit < conditions.time_limit


def _report(path: Path, shown: Sequence[str] = ()) -> None:
    """Write the tables and pictures of the whole file, and print the summaries of the suites shown."""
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
        if suite in shown or not shown:
            print(f"\n{suite}\n{tables.summary(grid)}")
    for group, members in suites.GROUPS.items():
        present = {suite: grids[suite] for suite in members if suite in grids}
        if len(present) > 1 and (figure := plots.lead_dots(present)):
            figure.savefig(path.with_name(f"lead-{group}.png"))
    if len(grids) > 1:
        print(f"\n{tables.overview(grids)}")
    print(f"\nTables and pictures are in {path.parent}")
