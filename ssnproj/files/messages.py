"""What a result says of infeasibility, with a model's names in place of indices."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ssnproj.base.arrays import Indices
from ssnproj.infeasibility.iis import LISTED
from ssnproj.infeasibility.nearest import list_moves
from ssnproj.result import Result
from ssnproj.status import Status

if TYPE_CHECKING:
    from ssnproj.files.model import Model

LISTED_OF_CERTIFICATE = 10  # It may combine far more rows than it needs.


def with_names(result: Result, model: "Model") -> str:
    rows, columns = model.row_names, model.column_names
    if result.moves is not None and result.status is Status.inaccurate:
        moved = np.flatnonzero(result.moves)
        return list_moves(lambda k: f"row {rows[moved[k]]}", result.moves[moved])
    if result.status is not Status.infeasible or result.certificate is None:
        return result.message
    _, joint, remark = result.message.partition("; ")
    if (conflict := result.conflict) is not None:
        members = [
            _listed("row{}", rows, conflict["rows"]),
            _listed("the lower bound{} of", columns, conflict["lb"]),
            _listed("the upper bound{} of", columns, conflict["ub"]),
        ]
        finding = f"no point meets {' and '.join(filter(None, members))}"
    elif result.certificate.any():
        combined = _listed("row{}", rows, np.flatnonzero(result.certificate), LISTED_OF_CERTIFICATE)
        finding = f"no point within the bounds meets {combined}"
    else:
        with np.errstate(invalid="ignore"):
            variables, limits = (np.flatnonzero(~(gap >= 0)) for gap in (model.ub - model.lb, model.high - model.low))
        crossed = _listed("variable{}", columns, variables) or _listed("row{}", rows, limits)
        finding = f"no value lies between the bounds of {crossed}"
    return finding + joint + remark


def _listed(noun: str, names: Sequence[str], indices: Indices, most: int = LISTED) -> str:
    """For example "rows a, b". The noun has a place for the plural's ending."""
    if not indices.size:
        return ""
    more = f", ... ({indices.size} in all)" if indices.size > most else ""
    return f"{noun.format('s' * (indices.size > 1))} {', '.join(names[k] for k in indices[:most])}{more}"
