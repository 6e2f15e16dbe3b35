"""Which instances make up each suite, and which solvers meet on them."""

import math
from collections.abc import Callable, Iterable
from fnmatch import fnmatchcase
from functools import partial
from itertools import groupby, product
from pathlib import Path
from string import digits
from typing import NamedTuple

from . import cones, control, models, problems, public, scaling, sequences, uses
from .instance import Instance
from .readers import PROBLEM_FILES, DataError, problem_files, read_series, stem

PEERS = (
    *("piqp", "piqp-multistage", "piqp-dense", "clarabel", "osqp", "proxqp", "daqp", "daqp-reset"),
    *("highs", "scs", "qoco", "ecos"),
)
GENERAL = ("ssnproj", "piqp", "clarabel", "osqp", "proxqp", "daqp")
ON_OWN = (*GENERAL, "highs", "scs")
INTERIOR = ("ssnproj", "piqp", "clarabel")
STAGED = ("ssnproj", "piqp", "piqp-multistage", "clarabel", "osqp")
IN_CVXPY = (*INTERIOR, "osqp")
CONIC = ("ssnproj", "clarabel", "qoco", "ecos")
UPDATING = ("ssnproj", "piqp", "piqp-multistage", "daqp", "daqp-reset", "piqp-dense", "osqp")
PAPER = (*GENERAL, "ssnproj-plain", "ssnproj-classical")
TRANSPORT = (*PAPER, "ssnproj-transport", "pot", "regot")
BIRKHOFF = (*PAPER, "ssnproj-transport", "regot")

IMAGE_CLASSES = ("ClassicImages", "GRFmoderate", "GRFrough")
POSITIVE_DEFINITE = (  # The 48 problems of Maros and Meszaros whose P is.
    *("AUG?DC*", "BOYD1", "CONT-050", "CONT-[12]00", "DUAL?", "DUALC[15]", "HS118", "HS21", "HS35*", "HS76", "*S268"),
    *("HUES*", "KSIP", "LASER", "LISWET*", "MOSARQP?", "POWELL20", "QPC*", "QPTEST", "STCQP?", "YAO"),
)
ANY_FORMAT = (".npz", ".mat", ".m", *PROBLEM_FILES)


class Case(NamedTuple):
    """An instance that is not built yet."""

    name: str
    build: Callable[[], Instance]
    solvers: tuple[str, ...]
    suite: str = ""


def cases(suite: str, data: Path | None) -> list[Case]:
    """The cases of a suite, or of all the suites in a group."""
    parts = GROUPS.get(suite, (suite,))
    return [case._replace(suite=part) for part in parts for case in SUITES[part](data)]


def matches(name: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(name.lower(), pattern.lower()) for pattern in patterns)


def _mixtures(sizes: Iterable[int], regs: Iterable[float]) -> list[Case]:
    return [
        Case(f"mixture-{size}-{reg:g}", partial(problems.mixture, size, reg), TRANSPORT)
        for size, reg in product(sizes, regs)
    ]


def _images(data: Path | None, classes: Iterable[str], regs: Iterable[float]) -> list[Case]:
    root = _within(data, "dotmark").parent
    return [
        Case(f"dotmark-{name}-32-{reg:g}", partial(problems.dotmark, root, name, reg), TRANSPORT)
        for name, reg in product(classes, regs)
    ]


def _birkhoffs(*sizes: int) -> list[Case]:
    return [Case(f"birkhoff-{size}", partial(problems.birkhoff, size), BIRKHOFF) for size in sizes]


def _batteries(data: Path | None, *horizons: int) -> list[Case]:
    series = read_series(_within(data, "opsd/de_hourly.csv"))
    return [
        Case(f"battery-{regime}-{T}", partial(problems.battery, series, T, regime), PAPER)
        for regime, T in product(problems.REGIMES, horizons)
    ]


def _synthetic_batteries(T: int) -> list[Case]:
    return [
        Case(f"battery-{regime}-{T}-synthetic", partial(problems.battery, None, T, regime), PAPER)
        for regime in problems.REGIMES
    ]


def _mdps(shapes: Iterable[tuple[int, int]], gammas: Iterable[float]) -> list[Case]:
    return [
        Case(f"mdp-{S}x{M}-{gamma:g}", partial(problems.mdp, S, M, gamma), PAPER)
        for (S, M), gamma in product(shapes, gammas)
    ]


def _dense(shapes: Iterable[tuple[int, int]], seeds: int) -> list[Case]:
    return [
        Case(f"dense-{n}x{m}-{seed}", partial(problems.small_dense, n, m, seed), GENERAL)
        for (n, m), seed in product(shapes, range(seeds))
    ]


def _netlib(data: Path | None, empty: bool = False) -> list[Case]:
    paths = _archives(data, "netlib_infeasible" if empty else "netlib", ANY_FORMAT)
    return [Case(stem(path), partial(problems.netlib, path, empty=empty), GENERAL) for path in paths]


def _maros_meszaros(data: Path | None, definite: bool = True) -> list[Case]:
    cases = _stored("maros_meszaros", GENERAL, data)
    return [case for case in cases if matches(case.name, POSITIVE_DEFINITE) or not definite]


def _uses(size: float) -> list[Case]:
    return [Case(family, partial(uses.instance, family, size=size), GENERAL) for family in uses.FAMILIES]


def _scaling(*sizes: int) -> list[Case]:
    return [
        Case(f"{family}-{n}", partial(scaling.instance, family, n), IN_CVXPY)
        for (family, (_, largest)), n in product(scaling.FAMILIES.items(), sizes)
        if n <= largest
    ]


def _control(data: Path | None) -> list[Case]:
    return [Case(path.stem, partial(control.condensed, path), GENERAL) for path in _archives(data, "mpc")]


def _small(data: Path | None) -> list[Case]:
    """As many instances of each family, so that all weigh the same in a mean."""
    each = 5
    kinematics = [
        Case(f"kinematics-{joints}-{seed}", partial(control.inverse_kinematics, joints, seed), GENERAL)
        for joints, seed in product((7, 35), range(each))
    ]
    found = _dense([(2, 3), (7, 12)], seeds=each) + kinematics
    for _, steps in groupby(_control(data), key=lambda case: case.name.rstrip(digits)):
        family = list(steps)
        found += family[:: math.ceil(len(family) / each)]
    return _among(found, "ssnproj", "daqp")


def _tiny(_: Path | None) -> list[Case]:
    shapes = product(("definite", "singular", "linear", "infeasible"), (2, 3, 5, 8, 12, 20, 30), range(2))
    return [
        Case("-".join(map(str, shape)), partial(problems.tiny, *shape), ("ssnproj", "daqp", "piqp")) for shape in shapes
    ]


def _stored(folder: str, solvers: tuple[str, ...], data: Path | None) -> list[Case]:
    return [Case(stem(path), partial(public.stored, path), solvers) for path in _archives(data, folder, ANY_FORMAT)]


def _least_squares(data: Path | None) -> list[Case]:
    return [
        Case(f"{path.stem}-{kind}", partial(public.least_squares, path, kind), INTERIOR)
        for path, kind in product(_archives(data, "least_squares", (".npz", ".mat")), public.FITS)
    ]


def _models(size: float) -> list[Case]:
    return [Case(family, partial(models.instance, family, size=size), IN_CVXPY) for family in models.FAMILIES]


def _cones(families: list[cones.Model]) -> list[Case]:
    return [
        Case(f"{family.__name__}-{n}", partial(cones.instance, family, n), CONIC)
        for family, n in product(families, (50, 100, 200, 400))
    ]


def _dimacs(data: Path | None) -> list[Case]:
    return [Case(stem(path), partial(cones.dimacs, path), CONIC) for path in _archives(data, "dimacs", (".mat",))]


def _sequences(data: Path | None) -> list[Case]:
    plants = ("aircraft_1", "dcMotor_1", "quadcopter_1", "springMass_1", "spacecraft_1")
    builds: dict[str, Callable[[], Instance]] = {}
    for name in plants:
        builds[name] = partial(sequences.closed_loop, _within(data, f"control/{name}.npz"))
    for name, count in (("pendulum", 10), ("quadrotor", 13)):
        builds[name] = partial(sequences.relinearised, _within(data, "sqp"), name, count)
    for name in ("case118_ieee", "case2000_goc"):
        builds[name] = partial(sequences.dispatch, _within(data, f"grids/{name}.npz"))
    stored = [Case(name, build, UPDATING) for name, build in builds.items()]
    return stored + _generated(sequences.lasso_path, sequences.backtest)


def _generated(*builds: Callable[[], Instance]) -> list[Case]:
    return [Case(build.__name__, build, UPDATING) for build in builds]


def _among(cases: list[Case], *solvers: str) -> list[Case]:
    return [case._replace(solvers=solvers) for case in cases]


def _archives(data: Path | None, name: str, suffixes: tuple[str, ...] = (".npz",)) -> list[Path]:
    """One file for each problem, even if the folder holds it in two formats."""
    return list({stem(path): path for path in problem_files(_within(data, name), suffixes)}.values())


def _within(data: Path | None, name: str) -> Path:
    if data is None:
        raise DataError(f"{name} is read from a data folder: give one with --data or SSNPROJ_DATA")
    if not (data / name).exists():
        raise DataError(f"the data folder {data} has no {name}")
    return data / name


_MDP_SHAPES = [(S, M) for M, S in product((20, 30), (500, 1000))]

SUITES: dict[str, Callable[[Path | None], list[Case]]] = {
    "quick": lambda data: [
        *_mixtures((100,), (0.08, 0.01)),
        *_birkhoffs(100),
        *_synthetic_batteries(720),
        *_mdps([(100, 20), (20, 200)], (0.9,)),
        *_dense([(7, 12)], seeds=2),
    ],
    "mixtures": lambda data: _mixtures((100, 200, 500, 1000, 1200), (0.08, 0.04, 0.01, 0.005)),
    "dotmark": lambda data: _images(data, IMAGE_CLASSES, (0.8, 0.4, 0.1, 0.05, 0.01)),
    "battery": lambda data: _batteries(data, 720, 1440, 2880, 4320, 8760),
    "mdp": lambda data: _mdps(_MDP_SHAPES + [(M, S) for S, M in sorted(_MDP_SHAPES)], (0.8, 0.9, 0.99)),
    "birkhoff": lambda data: _birkhoffs(100, 200, 500, 1000),
    "netlib": _netlib,
    "netlib-infeasible": partial(_netlib, empty=True),
    "maros-meszaros": _maros_meszaros,
    "maros-meszaros-all": partial(_maros_meszaros, definite=False),
    "uses": lambda data: _uses(1),
    "uses-small": lambda data: _uses(0.1),
    "uses-large": lambda data: _uses(10),
    "scaling": lambda data: _scaling(10**3, 10**4, 10**5),
    "scaling-million": lambda data: _among(_scaling(10**6), "ssnproj", "piqp"),
    "control": _control,
    "small": _small,
    "tiny": _tiny,
    "dense": lambda data: _dense([(7, 12), (20, 40), (50, 100)], seeds=5),
    "public-control": partial(_stored, "control", STAGED),
    "public-sqp": partial(_stored, "sqp", STAGED),
    "public-grids": partial(_stored, "grids", INTERIOR),
    "public-least-squares": _least_squares,
    "models-small": lambda data: _models(0.1),
    "models": lambda data: _models(1),
    "models-large": lambda data: _models(10),
    "cones-one": lambda data: _cones(cones.ONE_CONE),
    "cones-many": lambda data: _cones(cones.MANY_CONES),
    "dimacs": _dimacs,
    "sequences": _sequences,
    "sequences-dense": lambda data: _generated(sequences.frontier, sequences.dive, sequences.moving_polytope),
    "sequences-kicked": lambda data: [
        Case(f"kicked-{masses}x{horizon}", partial(sequences.kicked, masses, horizon), UPDATING)
        for masses, horizon in ((2, 10), (4, 20), (10, 30))
    ],
    "targets-transport": lambda data: _among(
        _mixtures((500, 1200), (0.08, 0.005)) + _images(data, IMAGE_CLASSES[:1], (0.8, 0.01)),
        *("ssnproj", "piqp", "clarabel", "osqp", "proxqp", "ssnproj-transport", "pot"),
    ),
    "targets-birkhoff": lambda data: _among(_birkhoffs(1000), "ssnproj-transport", "regot"),
    "targets-battery": lambda data: _among(_batteries(data, 8760), "ssnproj", "piqp"),
    "targets-mdp": lambda data: _among(_mdps([(500, 20), (30, 1000)], (0.9,)), *GENERAL),
    "targets-netlib": lambda data: _among(_netlib(data), "ssnproj", "piqp"),
    "targets-dense": lambda data: _among(_dense([(7, 12)], seeds=5), "ssnproj", "clarabel", "daqp"),
}
GROUPS = {
    "paper": ("mixtures", "dotmark", "battery", "mdp"),
    "public": tuple(name for name in SUITES if name.startswith("public-")),
    "cvxpy": ("models-small", "models", "models-large"),
    "cones": ("cones-one", "cones-many"),
    "targets": tuple(name for name in SUITES if name.startswith("targets-")),
}
