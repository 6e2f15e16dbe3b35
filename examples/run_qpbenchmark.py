"""Have qpbenchmark run ssnproj and judge it, on the Maros-Meszaros problems.

python run_qpbenchmark.py --data DIR  # the 137 problems, from DIR/maros_meszaros
python run_qpbenchmark.py             # the same with SSNPROJ_DATA set, else a few generated problems
"""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

import qpbenchmark
from qpbenchmark.solver_settings import SolverSettings

import qpsolvers_backend  # noqa: F401  (registers the solver)
from ssnproj.bench import suites
from ssnproj.bench.readers import DataError

SolverSettings.IMPLEMENTED_SOLVERS.add("ssnproj")  # before any test set is built


class Projections(qpbenchmark.TestSet):
    title = "Projections"
    description = "Convex quadratic programs."
    sparse_only = True

    def __init__(self, cases: list[suites.Case], time_limit: float) -> None:
        self.cases, self.time_limit = cases, time_limit
        super().__init__()

    def __iter__(self) -> Iterator[qpbenchmark.Problem]:
        for case in self.cases:
            yield qpbenchmark.Problem(*case.build().qp, name=case.name)

    def define_tolerances(self, runtime: float = 10.0) -> None:
        super().define_tolerances(self.time_limit)

    def define_solver_settings(self) -> None:
        """Pass on the tolerances and the time limit, which qpbenchmark does only for solvers it knows."""
        super().define_solver_settings()
        for name, settings in self.solver_settings.items():
            tolerance = self.tolerances[name]
            settings["ssnproj"].update(time_limit=tolerance.runtime, verbose=False)
            if name != "default":
                settings["ssnproj"].update(eps_abs=tolerance.primal, eps_rel=0.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=os.environ.get("SSNPROJ_DATA") or None)
    levels = ["high_accuracy", "mid_accuracy", "low_accuracy", "default"]
    parser.add_argument("--settings", choices=levels, default=levels[0])
    parser.add_argument("--solver", default="ssnproj", help="or a peer to compare with, such as piqp")
    parser.add_argument("--time-limit", type=float, default=60.0, help="seconds for each problem")
    parser.add_argument("--output", type=Path, default="qpbenchmark_results.csv")
    args = parser.parse_args()
    if args.output.suffix != ".csv":
        parser.error("--output must name a .csv file")
    try:
        cases = suites.cases("maros-meszaros-all" if args.data else "quick", args.data)
    except DataError as error:
        parser.error(str(error))

    test_set = Projections(cases, args.time_limit)
    if args.solver not in test_set.solvers:
        parser.error(f"--solver must be one of {', '.join(sorted(test_set.solvers))}")
    results = qpbenchmark.Results(args.output, test_set)
    chosen = {"only_settings": args.settings, "only_solver": args.solver}
    qpbenchmark.run(test_set, results, **chosen, rerun=True, rerun_timeouts=True)

    limits = {name: tolerance.primal for name, tolerance in test_set.tolerances.items()}
    rate = results.build_success_rate_df(limits, limits, limits).at[args.solver, args.settings]
    runs = results.df[(results.df.solver == args.solver) & (results.df.settings == args.settings)]
    print(runs.drop(columns=["solver", "settings"]).to_string(index=False, float_format="{:.1e}".format))
    solved = round(rate * len(cases) / 100)
    print(f"{args.solver} at {args.settings}: {solved} of {len(cases)} solved ({rate:.0f}%)")


if __name__ == "__main__":
    main()
