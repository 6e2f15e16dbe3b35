"""Many problems of one shape, held as arrays. `chunks.py` shares lists of work among threads or executors."""

from ssnproj.batch.active_sets import active_sets_of, solve_on_active_sets
from ssnproj.batch.answers import Answers, End, item_qp, solve
from ssnproj.batch.operators import Sparse
from ssnproj.batch.problems import ItemReader, Matrices, Vectors
from ssnproj.batch.reports import OnFailure, check_on_failure, failure, warn_of_inaccurate_items
from ssnproj.derivatives.active_set import Rank

__all__ = [
    "Answers",
    "End",
    "ItemReader",
    "Matrices",
    "OnFailure",
    "Rank",
    "Sparse",
    "Vectors",
    "active_sets_of",
    "check_on_failure",
    "failure",
    "item_qp",
    "solve",
    "solve_on_active_sets",
    "warn_of_inaccurate_items",
]
