"""`read`, which tells the formats apart."""

import os
from pathlib import Path

from ssnproj.base.errors import InputError
from ssnproj.files import lp, mps
from ssnproj.files.model import Model
from ssnproj.files.text import BadLine, numbered_lines, quoted, read_text


def read(path: str | os.PathLike[str]) -> Model:
    """The model in an MPS, QPS or LP file, plain or gzipped. The content decides the format, whatever the suffix.

    A file that is malformed, or has more than a QP, raises a `ValueError` with the line and the cause.
    """
    text = read_text(Path(path))
    try:
        for place, line in numbered_lines(text):
            if lp.SENSE.match(line):
                return lp.read_lp(text)
            if line.split()[0].upper() in mps.FIRST_SECTIONS:
                return mps.read_mps(text)
            if line.lstrip()[0] not in "*\\":
                start = quoted(line.strip())
                raise BadLine(place, f"MPS begins with NAME or ROWS, and LP with Minimize or Maximize, not {start}")
    except BadLine as error:
        raise InputError(f"{path}, {error}") from None
    raise InputError(f"{path}: the file is empty")
