"""Results as pictures."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from . import leads
from .tables import Grid, duration, solvers_in, times

# Blue and orange are the paper's colours for its method and for the classical one.
_COLOURS = {
    "ssnproj": "black",
    "ssnproj-plain": "tab:blue",
    "ssnproj-classical": "tab:orange",
    "piqp": "tab:green",
    "piqp-multistage": "tab:olive",
    "piqp-dense": "darkgreen",
    "clarabel": "tab:red",
    "osqp": "tab:purple",
    "proxqp": "tab:brown",
    "daqp": "tab:pink",
    "daqp-reset": "magenta",
    "highs": "gold",
    "scs": "teal",
    "qoco": "navy",
    "ecos": "sienna",
    "ssnproj-transport": "tab:gray",
    "regot": "tab:cyan",
}
_METHODS = {
    "ssnproj-classical": "classical method",
    "ssnproj-plain": "corrected method (Algorithm 4)",
    "ssnproj": "with acceleration (default)",
}
_SUITE_NAMES = {
    "public-control": "Predictive control",
    "public-sqp": "SQP subproblems",
    "public-grids": "Power grids",
    "public-least-squares": "Least squares",
}
_PEER_NAMES = {
    "piqp": "PIQP",
    "piqp-multistage": "PIQP multistage",
    "piqp-dense": "PIQP dense",
    "clarabel": "Clarabel",
    "osqp": "OSQP",
    "proxqp": "ProxQP",
    "daqp": "DAQP",
    "daqp-reset": "DAQP",
    "highs": "HiGHS",
    "scs": "SCS",
    "qoco": "QOCO",
    "ecos": "ECOS",
}
_AHEAD, _BEHIND = "#2a6fb0", "#d9722b"
_LABEL_SHARE = 0.22  # of the bars' span, left free beyond them for their labels
_GOLDEN = 0.618  # steps of this part of a strip keep neighbouring dots apart
_ETA_FLOOR = 1e-17  # where a residual of exactly zero is drawn


def performance_profile(suites: dict[str, Grid]) -> Figure:
    """Dolan and More's profile for each suite: the share of it solved within a factor of the fastest.

    It is drawn for the solvers that ran on the whole suite. POT is left out, as it solves another problem.
    """
    figure, panels = _panels(len(suites), columns=3, size=(5.2, 3.6))
    for panel, (suite, grid) in zip(panels, suites.items(), strict=True):
        solvers = [name for name in solvers_in(grid) if name != "pot"]
        solvers = [name for name in solvers if all(name in row for row in grid.values())] or solvers
        seconds = np.array(
            [[(name in row and row[name].solve_time) or np.inf for row in grid.values()] for name in solvers]
        )
        fastest = seconds.min(axis=0, initial=np.finfo(float).max)
        ratios = (seconds / fastest).reshape(len(solvers), len(grid))
        end = 2 * ratios[np.isfinite(ratios)].max(initial=5)
        for name, own in zip(solvers, ratios, strict=True):
            factors = np.concatenate([[1], np.sort(own[np.isfinite(own)]), [end]])
            shares = (own <= factors[:, None]).mean(axis=1)
            width = 2.4 if name == "ssnproj" else 1.4
            panel.step(factors, 100 * shares, where="post", color=_COLOURS.get(name), lw=width, label=name)
        panel.set(title=suite, xscale="log", xlim=(1, end), ylim=(-2, 102))
        panel.set(xlabel="time over the fastest solver's", ylabel="instances solved (%)")
    _legend(figure)
    return figure


def time_bars(grid: Grid) -> Figure:
    """A panel for each instance, with a bar for each solver that reached the accuracy, and the status of the others."""
    figure, panels = _panels(len(grid), columns=3, size=(4.4, 0.6 + 0.3 * len(solvers_in(grid))))
    for panel, (instance, row) in zip(panels, grid.items(), strict=True):
        seconds = [record.solve_time or 0.0 for record in row.values()]
        bars = panel.barh(list(row), seconds, color=[_COLOURS[name] for name in row])
        panel.bar_label(bars, [duration(r.solve_time) if r.solve_time else r.status for r in row.values()], padding=4)
        panel.set(title=instance, xlabel="seconds", xlim=(0, (1 + 2 * _LABEL_SHARE) * max(seconds) or 1))
        panel.locator_params(axis="x", nbins=4)
        panel.invert_yaxis()
        panel.grid(False)
    return figure


def lead_bars(grid: Grid) -> Figure | None:
    """A bar for each instance that a peer solved: to the right where ssnproj is the fastest, else to the left."""
    found = dict(sorted(leads.leads(grid).items(), key=lambda item: item[1].ratio))
    if not found:
        return None
    figure = Figure(figsize=(8, 0.25 * len(found) + 1.2), dpi=150, layout="constrained")
    panel = figure.add_subplot()
    ratios = np.array([lead.ratio for lead in found.values()])
    names = [instance.replace("_", " ") for instance in found]
    bars = panel.barh(names, ratios - 1, left=1, height=0.7, color=np.where(ratios > 1, _AHEAD, _BEHIND))
    labels = [
        f"{times(lead.ratio, digits=2) if lead.solved else 'unsolved;'} {_PEER_NAMES[lead.peer]}"
        for lead in found.values()
    ]
    panel.bar_label(bars, labels, padding=4, fontsize="small", color="0.25")
    panel.axvline(1, color="black", lw=0.8)

    least, most = min(ratios.min(), 1), max(ratios.max(), 2)
    room = (most / least) ** _LABEL_SHARE
    _ratio_axis(panel, least / room if least < 1 else 1, most * room)
    panel.set_ylim(-0.7, len(found) - 0.3)
    mean = times(leads.mean(found.values()), digits=2)
    panel.set_title(f"Ahead on {(ratios > 1).sum()} of {len(found)}; {mean} in geometric mean", loc="left")
    return figure


def lead_dots(suites: dict[str, Grid]) -> Figure | None:
    """A strip for each suite, with a dot for each instance that a peer solved and a line at the geometric mean."""
    found = {suite: list(named.values()) for suite, grid in suites.items() if (named := leads.leads(grid))}
    if not found:
        return None
    figure = Figure(figsize=(8.5, 0.75 * len(found) + 1), dpi=150, layout="constrained")
    panel = figure.add_subplot()
    labels = []
    for k, (suite, each) in enumerate(found.items()):
        ratios, mean = np.sort([lead.ratio for lead in each]), leads.mean(each)
        heights = k + 0.56 * ((0.5 + _GOLDEN * np.arange(ratios.size)) % 1 - 0.5)
        panel.scatter(ratios, heights, s=18, c=np.where(ratios > 1, _AHEAD, _BEHIND), alpha=0.8, linewidths=0)
        panel.vlines(mean, k - 0.38, k + 0.38, color="black", lw=2)
        unsolved = sum(not lead.solved for lead in each)
        note = f"{times(mean, digits=2)} in the mean\nahead on {(ratios > 1).sum()} of {ratios.size}"
        note += f"\n{unsolved} unsolved" if unsolved else ""
        panel.text(1.02, k, note, transform=panel.get_yaxis_transform(), va="center", fontsize="small")
        labels.append(_SUITE_NAMES.get(suite, suite))
    panel.axvline(1, color="0.4", lw=0.8)
    every = [lead.ratio for each in found.values() for lead in each]
    _ratio_axis(panel, min(*every, 0.6) / 1.2, max(*every, 2) * 1.2)
    panel.set_yticks(range(len(labels)), labels)
    panel.set_ylim(len(labels) - 0.5, -0.5)
    return figure


def _ratio_axis(panel: Axes, least: float, most: float) -> None:
    panel.set(xscale="log", xlim=(least, most), xlabel="time of the fastest accurate peer over that of ssnproj")
    panel.xaxis.set_major_locator(LogLocator(subs=(1,) if most / least > 1000 else (1, 2, 5)))
    panel.xaxis.set_major_formatter("{x:g}x")
    panel.xaxis.set_minor_formatter(NullFormatter())
    panel.spines[["top", "right", "left"]].set_visible(False)
    panel.tick_params(axis="y", length=0)
    panel.grid(axis="x", alpha=0.3)
    panel.set_axisbelow(True)


def time_against_size(grid: Grid) -> Figure | None:
    """For instances named FAMILY-VARIABLES: a panel for each family of several sizes, with a line for each solver."""
    families: dict[str, dict[int, str]] = {}
    for instance in grid:
        family, _, size = instance.rpartition("-")
        families.setdefault(family, {})[int(size)] = instance
    if not (families := {family: sizes for family, sizes in families.items() if len(sizes) > 1}):
        return None
    figure, panels = _panels(len(families), columns=4, size=(3, 2.6))
    for panel, (family, sizes) in zip(panels, families.items(), strict=True):
        for name in solvers_in(grid):
            rows = ((n, grid[instance].get(name)) for n, instance in sorted(sizes.items()))
            if points := [(n, record.solve_time) for n, record in rows if record and record.solve_time]:
                panel.loglog(*zip(*points, strict=True), color=_COLOURS[name], marker=".", label=name)
        panel.set_title(family.replace("_", " "), fontsize="medium")
    figure.supylabel("seconds", fontsize="medium")
    figure.supxlabel("variables", fontsize="medium")
    _legend(figure)
    return figure


def convergence(grid: Grid) -> Figure | None:
    """The paper's figure, eta against the iteration for each instance, if the methods were compared."""
    compared = {
        instance: row
        for instance, row in grid.items()
        if any(name != "ssnproj" and name in row and row[name].history for name in _METHODS)
    }
    if not compared:
        return None
    figure, panels = _panels(len(compared), columns=5 if len(compared) in (10, 15) else 4, size=(3.2, 2.4))
    for panel, (instance, row) in zip(panels, compared.items(), strict=True):
        for name, label in _METHODS.items():
            if name in row and row[name].history:
                eta = np.maximum(row[name].history, _ETA_FLOOR)
                panel.semilogy(eta, color=_COLOURS[name], lw=1.2, marker=".", markevery=[-1], label=label)
        panel.set_title(instance, fontsize="medium")
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.supylabel(r"relative KKT residual $\eta$", fontsize="medium")
    figure.supxlabel("iteration", fontsize="medium")
    _legend(figure)
    return figure


def _panels(count: int, columns: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(size[0] * columns, 7), size[1] * rows + 0.8), dpi=120, layout="constrained")
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for panel in panels:
        panel.grid(alpha=0.3)
    return figure, panels


def _legend(figure: Figure) -> None:
    lines = {str(line.get_label()): line for panel in figure.axes for line in panel.get_lines()}
    if lines:
        figure.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=4, frameon=False)
