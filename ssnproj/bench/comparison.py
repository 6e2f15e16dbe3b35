"""`compare`: the benchmark on a user's own problems, from Python."""

import html
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import own, tables
from .measure import measure_all
from .results import Record
from .solvers import FOR_CONES, chosen
from .suites import ON_OWN
from .trials import DEFAULT_ACCURACY, DEFAULT_TIME_LIMIT, Conditions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Comparison:
    """Prints as a table, and shows as one in a notebook."""

    records: list[Record]
    """One for each problem and solver, with the columns of the results file."""

    def __repr__(self) -> str:
        return tables.markdown(*tables.runs(self._grid))

    def _repr_html_(self) -> str:
        header, rows = tables.runs(self._grid)
        lines = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for tag, row in [("th", header), *(("td", row) for row in rows)]
        )
        return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"

    def plot(self) -> "Figure":
        """Each solver's time on each problem. It needs matplotlib."""
        from . import plots

        return plots.time_bars(self._grid)

    @property
    def _grid(self) -> tables.Grid:
        return tables.by_suite(self.records)[own.SUITE]


def compare(
    problems: Any,
    solvers: Iterable[str] | None = None,
    *,
    accuracy: float = DEFAULT_ACCURACY,
    threads: int = 1,
    time_limit: float = DEFAULT_TIME_LIMIT,
    brief: bool = False,
) -> Comparison:
    """Times ssnproj and other solvers, each in a process of its own, and checks their answers.

    `problems` is a CVXPY problem, a qpsolvers problem, a `Model` or a path, or a list or a dictionary of them. By
    default the other solvers are all that are installed and suit the problem. The options are those of `ssnproj-bench`.
    """
    conditions = Conditions(accuracy, threads, time_limit).checked()
    asked = [solvers] if isinstance(solvers, str) else solvers
    names = chosen(None if asked is None else ["ssnproj", *asked], among=(*ON_OWN, *FOR_CONES))
    cases = [own.case(name, problem) for name, problem in own.named(problems).items()]
    if not cases:
        raise ValueError("there is no problem to compare on")
    runs = [(case, name) for case in cases for name in names if asked is not None or name in case.solvers]
    return Comparison(list(measure_all(runs, conditions, brief)))
