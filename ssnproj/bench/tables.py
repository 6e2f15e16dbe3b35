"""Results as Markdown."""

from collections.abc import Iterable, Sequence
from statistics import geometric_mean

from . import leads
from .results import Record
from .solvers import SOLVERS
from .trials import NO_SOLUTION

Grid = dict[str, dict[str, Record]]  # by instance, then by solver

_LEGEND = (
    "A ratio is the solver's time over that of `ssnproj` (for `pot` and `regot`, of `ssnproj-transport`), "
    "so above 1x ssnproj is faster. Means are geometric: the mean time counts an unsolved instance at "
    "the time limit, and the mean ratio is over the instances that both solved. "
    "`pot` solves the problem without regularisation. "
    "The lead is the time of the fastest QP peer that solved the instance over that of `ssnproj`, "
    "or over the time limit if ssnproj did not solve it. "
    "A peer that was `outrun` was stopped far behind another, and is left out of its own means. "
    "The time of a sequence is the mean of its steps."
)


def by_suite(records: Iterable[Record]) -> dict[str, Grid]:
    suites: dict[str, Grid] = {}
    for record in records:
        suites.setdefault(record.suite, {}).setdefault(record.instance, {})[record.solver] = record
    return suites


def solvers_in(grid: Grid) -> list[str]:
    """The solvers that have a result, in their usual order."""
    present = dict.fromkeys(name for row in grid.values() for name in row)
    return [name for name in {**SOLVERS, **present} if name in present]


def report(records: Sequence[Record]) -> str:
    """For each suite, a summary by solver and a table of every run."""
    versions = ", ".join(sorted({f"{r.solver} {r.version}" for r in records if "-" not in r.solver}))
    first = records[0]
    parts = [
        "# Benchmark results",
        f"Accuracy {first.accuracy:g}, threads {first.threads}. {versions}.",
        _LEGEND,
        overview(by_suite(records)),
    ]
    for suite, grid in by_suite(records).items():
        solvers = solvers_in(grid)
        cells = [[name, *(_cell(row, solver) for solver in solvers), _lead(row)] for name, row in grid.items()]
        parts += [f"## {suite}", summary(grid), markdown(["Instance", *solvers, "Lead"], cells)]
    return "\n\n".join(parts) + "\n"


def runs(grid: Grid) -> tuple[list[str], list[list[str]]]:
    """The header, and a line for each run."""
    lines = []
    for name, row in grid.items():
        for solver, record in row.items():
            is_plain = record.status == "solved" and record.note not in NO_SOLUTION
            status = record.status if is_plain or not record.note else f"{record.status} ({record.note[:60]})"
            ratio = _ratio(row, solver, record.solve_time)
            error = "" if record.error is None else f"{record.error:.0e}"
            seconds = duration(record.seconds) if record.seconds else ""
            lines.append([name, solver, status, seconds, times(ratio) if ratio else "", error])
    return ["Problem", "Solver", "Status", "Time", "Ratio", "Error"], lines


def overview(suites: dict[str, Grid]) -> str:
    """A line for each suite, on the lead over the fastest accurate peer."""
    lines = []
    for suite, grid in suites.items():
        ours = [row["ssnproj"].solve_time for row in grid.values() if "ssnproj" in row]
        figures = 4 * [""]
        if found := leads.leads(grid):
            least = min(found, key=found.__getitem__)
            ahead = f"{sum(lead.ratio > 1 for lead in found.values())} of {len(found)}"
            figures = [times(leads.mean(found.values())), ahead, times(found[least].ratio), least]
        lines.append([suite, f"{sum(map(bool, ours))} of {len(ours)}", *figures])
    return markdown(["Suite", "Solved", "Mean lead", "Ahead on", "Least lead", "On"], lines)


def summary(grid: Grid) -> str:
    lines = []
    for solver in solvers_in(grid):
        rows = [row for row in grid.values() if solver in row and row[solver].status not in ("skipped", "outrun")]
        if not rows:
            continue
        solved = [row for row in rows if row[solver].solve_time]
        mean = geometric_mean(row[solver].solve_time or row[solver].time_limit for row in rows)
        ratios = [ratio for row in solved if (ratio := _ratio(row, solver, row[solver].solve_time))]
        mean_ratio = times(geometric_mean(ratios)) if ratios else ""
        lines.append([solver, f"{len(solved)} of {len(rows)}", duration(mean), mean_ratio])
    table = markdown(["Solver", "Solved", "Mean time", "Mean ratio"], lines)
    if not (found := leads.leads(grid)):
        return table
    if steps := _steps(grid, found):
        table += f"\n\n{steps}"
    wins = sum(lead.ratio > 1 for lead in found.values())
    least = min(found, key=found.__getitem__)
    return (
        f"{table}\n\nLead over the fastest accurate peer: {times(leads.mean(found.values()))} in geometric mean. "
        f"Ahead on {wins} of {len(found)}; the least is {times(found[least].ratio)}, on {least}."
    )


def _steps(grid: Grid, found: dict[str, leads.Lead]) -> str:
    """For sequences, the slow steps beside the mean: ours, and those of the peer with the best mean."""

    def cells(record: Record) -> list[str]:
        if record.solve_time and record.worst_seconds:
            return [duration(t) if t else "" for t in (record.solve_time, record.p99_seconds, record.worst_seconds)]
        return [record.status, "", ""]

    lines = [
        [name, *cells(grid[name]["ssnproj"]), lead.peer, *cells(grid[name][lead.peer]), times(lead.ratio)]
        for name, lead in found.items()
        if grid[name][lead.peer].worst_seconds
    ]
    header = ["Sequence", "Mean step", "99%", "Worst step", "Peer", "Its mean", "Its 99%", "Its worst", "Lead"]
    return markdown(header, lines) if lines else ""


def markdown(header: list[str], rows: list[list[str]]) -> str:
    """A table that also reads well as plain text: names to the left, figures to the right."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in (header, rule, *rows))
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("us", 1e6)
    return f"{_digits(seconds * scale)} {unit}"


def times(ratio: float, digits: int = 3) -> str:
    return f"{_digits(ratio, digits)}x"


def _lead(row: dict[str, Record]) -> str:
    if (lead := leads.lead(row)) is None:
        return ""
    return f"{'' if lead.solved else '< '}{times(lead.ratio)} ({lead.peer})"


def _cell(row: dict[str, Record], solver: str) -> str:
    if (record := row.get(solver)) is None:
        return ""
    if record.status == "time_limit":
        seconds = record.time_limit
        bound = "> "
    elif record.solve_time:
        seconds = record.solve_time
        bound = ""
    else:
        return record.status + (f" ({record.error:.0e})" if record.error else "")
    ratio = _ratio(row, solver, seconds)
    worst = f", worst {duration(record.worst_seconds)}" if record.worst_seconds else ""
    finding = f", {record.note}" if record.note in NO_SOLUTION else ""
    return bound + duration(seconds) + (f" ({bound}{times(ratio)})" if ratio else "") + worst + finding


def _ratio(row: dict[str, Record], solver: str, seconds: float | None) -> float | None:
    baseline = row.get(SOLVERS[solver].baseline if solver in SOLVERS else "ssnproj")
    if baseline is None or baseline.solver == solver or not (baseline.solve_time and seconds):
        return None
    return seconds / baseline.solve_time


def _digits(value: float, count: int = 3) -> str:
    """So many significant digits, without an exponent."""
    return f"{float(f'{value:.{count}g}'):g}"
