"""The bar that `progress=True` shows."""

from typing import Any


def progress_bar(unit: str, total: int | None = None) -> Any:
    """A tqdm bar, for use in a `with` statement."""
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress=True needs tqdm, which the extra `progress` installs") from error
    return tqdm(total=total, unit=unit)
