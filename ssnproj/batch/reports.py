"""What a batch says of the items that are not optimal: one warning, or one exception, for them all."""

from collections.abc import Mapping
from typing import Literal, TypeVar

from ssnproj.base.errors import warn_caller
from ssnproj.settings import SettingError, Settings
from ssnproj.status import Status

Error = TypeVar("Error", bound=Exception)
OnFailure = Literal["raise", "nan"]
Failures = Mapping[tuple[int, ...], Status]
"""The status of each item that has no solution, by its index in the batch."""

LISTED = 200  # Items in a message.


def check_on_failure(value: OnFailure) -> OnFailure:
    if not isinstance(value, str) or value not in ("raise", "nan"):
        raise SettingError(f"on_failure must be 'raise' or 'nan', not {value!r}")
    return value


def warn_of_inaccurate_items(settings: Settings) -> None:
    """The text is the same for every batch, so that Python shows it once in a training run."""
    how = "and had their limits moved" if settings.infeasible == "nearest" else "by rounding only"
    warn_caller(
        f"SSNPROJ: the batch has inaccurate items, which are infeasible {how}, or fall just short of the tolerance"
    )


def failure(kind: type[Error], first: str, failures: Failures) -> Error:
    """`first` says why the first item failed. The exception has them all as `failures`."""
    others = [f"{item_name(index)} ended as {status}" for index, status in list(failures.items())[1:LISTED]]
    count = f" ({len(failures)} items failed)" if others else ""
    error = kind("; ".join([first, *others]) + f"{count}. With on_failure='nan', such an item is NaN instead")
    vars(error)["failures"] = dict(failures)
    return error


def item_name(index: tuple[int, ...]) -> str:
    return f"item {index[0] if len(index) == 1 else index or 0}"
