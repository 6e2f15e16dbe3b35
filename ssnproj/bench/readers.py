"""Images, time series and stored problems, from files as people and spreadsheets save them."""

import csv
import gzip
import io
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from ssnproj.base.errors import InputError
from ssnproj.files.text import decoded

Row = tuple[int, list[str]]  # a line number, and the cells on that line

PROBLEM_FILES = (".mps", ".qps", ".sif", ".lp")

_SERIES = ("load", "solar", "wind")
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(r"[+-]?(?=[.,]?\d)[\d.,]+(e[+-]?\d+)?", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_SPELLINGS = {  # of a number, by its decimal mark; the other mark may group the thousands
    ".": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?(e[+-]?\d+)?", re.IGNORECASE),
    ",": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?(e[+-]?\d+)?", re.IGNORECASE),
}


DataError = InputError
"""A file cannot be used. The message names the place and the cause."""


def read_image(path: str | Path) -> np.ndarray:
    """The grey levels of a picture (PNG, JPEG and the like), or of a table of numbers."""
    path = Path(path)
    image = _read_grid(path) if path.suffix.lower() in (".csv", ".tsv", ".txt") else _read_picture(path)
    if not (image > 0).any():
        raise DataError(f"{path}: no pixel is positive, so the image has no mass")
    return image


def read_series(path: str | Path) -> np.ndarray:
    """The columns load, solar and wind of a table, found by their headings. Gaps within are NaN."""
    rows, separator = _read_rows(Path(path))
    for start, (line, header) in enumerate(rows):
        columns = [_columns_named(name, header) for name in _SERIES]
        if not all(columns) or len(set(map(tuple, columns))) < len(_SERIES):
            continue
        for name, found in zip(_SERIES, columns, strict=True):
            if len(found) > 1:
                headings = ", ".join(header[k] for k in found)
                raise DataError(f"{path}, line {line}: {name} could be any of {headings}; name one '{name}'")
        body = []
        for line, cells in rows[start + 1 :]:
            if len(cells) > len(header):
                raise DataError(f"{path}, line {line}: {len(cells)} cells under {len(header)} headings")
            if cells[0].lower() in ("total", "totals", "sum"):
                raise DataError(f"{path}, line {line}: '{cells[0]}' is not an hour; remove this row")
            if cells != header:
                body.append((line, [cells[k] if k < len(cells) else "" for (k,) in columns]))
        series = _to_numbers(body, separator, path).reshape(-1, len(_SERIES))
        complete = np.flatnonzero(~np.isnan(series).any(axis=1))
        if not complete.size:
            raise DataError(f"{path}: no row has a number for each of load, solar and wind")
        return series[complete[0] : complete[-1] + 1]
    raise DataError(f"{path}: no row has the headings load, solar and wind")


def read_arrays(path: str | Path, keys: Iterable[str], optional: Iterable[str] = ()) -> list[Any]:
    """The named arrays of a MATLAB file, if it ends in .mat or .mat.gz, or else of a NumPy archive."""
    name = Path(path).name.lower()
    try:
        with gzip.open(path) if name.endswith(".gz") else open(path, "rb") as file:
            arrays = loadmat(file) if name.endswith((".mat", ".mat.gz")) else np.load(file)
            return [arrays[key] for key in keys] + [arrays.get(key) for key in optional]
    except OSError as error:
        raise DataError(f"{path}: {error.strerror or error}") from error
    except Exception as error:  # the loaders have no common exception for a damaged file
        raise DataError(f"{path}: not a readable problem file ({error!r})") from error


def read_text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from error
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise DataError(f"{path}: this is a workbook or an archive; save the table as CSV")
    return decoded(raw)


def problem_files(folder: Path, suffixes: tuple[str, ...] = PROBLEM_FILES) -> list[Path]:
    """Those with one of the suffixes, in any case, and with or without .gz after it."""
    paths = [path for path in folder.iterdir() if path.name.lower().removesuffix(".gz").endswith(suffixes)]
    if not paths:
        raise DataError(f"{folder}: no file ends in {', '.join(suffixes)}")
    return sorted(paths)


def stem(path: str | os.PathLike[str]) -> str:
    """The name of the problem in a file: afiro for afiro.mps.gz, and case3_lmbd for pglib_opf_case3_lmbd.m."""
    return Path(Path(path).name.removesuffix(".gz")).stem.removeprefix("pglib_opf_")


def _read_picture(path: Path) -> np.ndarray:
    from PIL import Image, ImageOps

    try:
        with Image.open(path) as file:
            picture = ImageOps.exif_transpose(file) or file
            if not picture.has_transparency_data:
                return np.asarray(picture.convert("F"), float)
            grey, alpha = np.asarray(picture.convert("RGBA").convert("LA"), float).transpose(2, 0, 1)
            return grey * alpha / 255
    except OSError as error:
        raise DataError(f"{path}: {error.strerror or 'neither a picture nor a .csv file'}") from error


def _read_grid(path: Path) -> np.ndarray:
    rows, separator = _read_rows(path)
    numeric = [k for k, (_, cells) in enumerate(rows) if 2 * sum(map(_is_number, cells)) >= len(cells)]
    if not numeric:
        raise DataError(f"{path}: no row of numbers")
    rows = rows[numeric[0] : numeric[-1] + 1]
    margin = min(next(k for k, cell in enumerate(cells) if cell) for _, cells in rows)
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    for line, cells in rows:
        if len(cells) != width:
            raise DataError(f"{path}, line {line}: {len(cells)} cells, where most rows have {width}")
    grid = _to_numbers([(line, cells[margin:]) for line, cells in rows], separator, path)
    for row, column in np.argwhere(np.isnan(grid)):
        raise DataError(f"{path}, line {rows[row][0]}: pixel {column + 1} is missing")
    return grid


def _read_rows(path: Path) -> tuple[list[Row], str]:
    """The rows that hold anything, and their separator: the first of these that splits most lines."""
    text = unicodedata.normalize("NFKC", read_text(path)).replace("\u2212", "-")
    text = re.sub("[\ufeff\u200b\x1a]", "", text)
    lines = [line for line in text.splitlines() if line.strip()]
    separator = next((s for s in "\t;|," if 2 * sum(s in line for line in lines) > len(lines)), " ")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) > 1 or (cells and not cells[0].startswith("#")):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise DataError(f"{path}, line {reader.line_num}: {error}") from error
    return rows, separator


def _columns_named(name: str, header: list[str]) -> list[int]:
    """The columns with this heading, or failing that with this word in their heading."""
    words = [re.findall("[a-z]+", heading.lower()) for heading in header]
    return [k for k, w in enumerate(words) if w == [name]] or [k for k, w in enumerate(words) if name in w]


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_SPACED_THOUSANDS.sub("", cell)))


def _to_numbers(rows: list[Row], separator: str, path: str | Path) -> np.ndarray:
    """The cells' values, under the one decimal mark that fits them all."""
    marks = set(_SPELLINGS)
    doubt = ""
    for line, cells in rows:
        for cell in cells:
            if cell.isdecimal() or cell.lower() in _MISSING:
                continue
            place = f"{path}, line {line}: '{cell}'"
            digits = _SPACED_THOUSANDS.sub("", cell)
            fitting = {mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(digits)}
            if not (fitting and _is_number(cell)):
                raise DataError(f"{place} is not a number")
            marks &= fitting
            if not marks:
                raise DataError(f"{place} has another decimal mark than the numbers before it")
            if not doubt and ("," in cell or ("." in cell and separator != ",")):
                doubt = place
    if len(marks) > 1 and doubt:
        raise DataError(
            f"{doubt} may hold a decimal mark or a thousands separator; save the numbers "
            "without separators, and not all with three decimals"
        )
    plain = str.maketrans(",", ".", ". '\u2019") if marks == {","} else str.maketrans("", "", ", '\u2019")
    return np.array(
        [[np.nan if c.lower() in _MISSING else float(c.translate(plain)) for c in cells] for _, cells in rows]
    )
