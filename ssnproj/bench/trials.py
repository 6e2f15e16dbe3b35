"""What the contestants have in common, whichever way they are called."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .accuracy import certificate_error, ray_error
from .instance import QP

DEFAULT_ACCURACY = 1e-9  # ssnproj runs at its default settings down to here
DEFAULT_TIME_LIMIT = 60.0  # seconds for one call
NO_SOLUTION = "infeasible", "unbounded"
PATIENCE = 10**8  # an iteration limit that leaves the stopping to the time limit


class Conditions(NamedTuple):
    """What is the same for every solver."""

    accuracy: float
    threads: int
    time_limit: float

    def checked(self, prefix: str = "") -> "Conditions":
        """With the `prefix` of a flag, a refusal spells the name as a flag."""
        for name, value in self._asdict().items():
            if not 0 < value <= 1e6:
                spelt = prefix + name.replace("_", "-") if prefix else name
                raise ValueError(f"{spelt} must be positive, and at most a million")
        if not isinstance(self.threads, Integral):
            raise ValueError(f"{prefix}threads must be a whole number")
        return self


class Verdict(NamedTuple):
    """A checked answer."""

    claimed: bool  # the solver says that it succeeded
    error: float
    iterations: int | None = None
    note: str = ""
    history: tuple[float, ...] = ()  # eta at each step of ssnproj


class Trial(NamedTuple):
    """A public call to time, and the check of what it returns."""

    call: Callable[[], Any]
    check: Callable[[Any], Verdict]
    step_times: Callable[[Any], list[float]] | None = None  # of a call that runs a sequence, and times its own steps


class Unsuited(Exception):
    """The instance does not fit the solver."""


def our_settings(conditions: Conditions) -> dict[str, Any]:
    return {"eps_rel": conditions.accuracy / 10} if conditions.accuracy < DEFAULT_ACCURACY else {}


def proof_error(qp: QP, ours: Mapping[str, Any], claims: Sequence[str], cones: Sequence[int] = ()) -> float:
    """For a claim that a problem is infeasible or unbounded. It stands if the certificate in our statistics passes."""
    if ours["status"] not in claims or ours["certificate"] is None:
        return np.inf
    return (certificate_error if ours["status"] == "infeasible" else ray_error)(qp, ours["certificate"], cones)


def peer_settings(name: str, conditions: Conditions) -> dict[str, Any]:
    if name == "piqp-multistage":
        import piqp

        return peer_settings("piqp", conditions) | {"kkt_solver": piqp.KKTSolver.sparse_multistage}
    eps = conditions.accuracy
    residuals = {"eps_abs": eps, "eps_rel": eps}
    gap = {"check_duality_gap": True, "eps_duality_gap_abs": eps, "eps_duality_gap_rel": eps}
    clarabel = {"tol_feas": eps, "tol_gap_abs": eps, "tol_gap_rel": eps, "max_threads": conditions.threads}
    highs = {f"{side}_feasibility_tolerance": max(eps, 1e-10) for side in ("primal", "dual")}  # its least
    settings: dict[str, dict[str, Any]] = {
        "piqp": {**residuals, **gap, "max_iter": 1000},
        "clarabel": {**clarabel, "max_iter": 1000},
        "osqp": {**residuals, "polishing": True, "max_iter": PATIENCE},
        "proxqp": {**residuals, **gap, "max_iter": PATIENCE},
        "daqp": {"primal_tol": eps, "iter_limit": PATIENCE},
        "highs": {**highs, "qp_regularization_value": eps / 1000},  # which shifts its answer
        "qoco": {"abstol": eps, "reltol": eps},
        "ecos": {"abstol": eps, "reltol": eps, "feastol": eps},
        "scs": {**residuals, "max_iters": PATIENCE},
    }
    return settings[package_of(name)]


def package_of(name: str) -> str:
    """The name by which the hosts know a contestant: `piqp` for `piqp-dense`."""
    return name.partition("-")[0]
