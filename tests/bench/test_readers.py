from pathlib import Path

import numpy as np
import pytest

from ssnproj.bench.readers import DataError, read_image, read_series

PLAIN = "time,load,solar,wind\n0:00,1200.5,0,30\n1:00,1100,2.25,40\n"
GERMAN = "Zählerstände\n\nZeit;Load;Solar;Wind\n0:00;1.200,5;0;30\n;;;\n1:00;1.100;2,25;40\n"
SERIES = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 and tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "spaces": PLAIN.replace(",", "  ").encode(),
    "code page, title, decimal commas and empty rows": GERMAN.encode("cp1252"),
    "units and another order": b'Wind (MW),Solar (MW),Load (MW)\n30,0,"1,200.5"\n40,2.25,"1,100"',
}


def saved(folder: Path, content: bytes) -> Path:
    (folder / "table.csv").write_bytes(content)
    return folder / "table.csv"


@pytest.mark.parametrize("form", SERIES)
def test_a_series_reads_the_same_however_it_was_saved(tmp_path: Path, form: str) -> None:
    assert read_series(saved(tmp_path, SERIES[form])).tolist() == [[1200.5, 0, 30], [1100, 2.25, 40]]


def test_a_gap_keeps_its_hour(tmp_path: Path) -> None:
    series = read_series(saved(tmp_path, b"load,solar,wind\n1,2,3\n4,n/a,\n7,8,9\n"))
    np.testing.assert_array_equal(series, [[1, 2, 3], [4, np.nan, np.nan], [7, 8, 9]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no row has the headings"),
        (b"load;solar;wind\n1.234;0;5\n", "line 2: '1.234' may hold a decimal mark or a thousands"),
        (b"load;solar;wind\n1,5;0;5\n2.5;0;5\n", "line 3: '2.5' has another decimal mark"),
        (b"load,solar,wind\n1,5,0,5\n", "line 2: 4 cells under 3 headings"),
        (b"load,solar,wind\n1,lots,5\n", "line 2: 'lots' is not a number"),
        (b"load,solar,wind_onshore,wind_offshore\n1,2,3,4\n", "wind could be any of"),
        (b"time,load,solar,wind\n0:00,1,2,3\nTotal,1,2,3\n", "line 3: 'Total' is not an hour"),
        (b"PK\x03\x04", "save the table as CSV"),
    ],
)
def test_an_unusable_series_names_its_cause(tmp_path: Path, content: bytes, cause: str) -> None:
    with pytest.raises(DataError, match=cause):
        read_series(saved(tmp_path, content))


@pytest.mark.parametrize("content", [b"1,2.5\n3,4\n", b"Scan 7\n\n1;2,5;\n3;4;\n", b"# grey\n1 2.5\n3 4"])
def test_an_image_reads_the_same_however_it_was_saved(tmp_path: Path, content: bytes) -> None:
    assert read_image(saved(tmp_path, content)).tolist() == [[1, 2.5], [3, 4]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"1,2,3\n4,5\n6,7,8\n", "line 2: 2 cells, where most rows have 3"),
        (b"1,,3\n4,5,6\n", "line 1: pixel 2 is missing"),
        (b"#DIV/0!,2,3\n4,5,6\n", "line 1: '#DIV/0!' is not a number"),
        (b"1,x\n4,5\n", "line 1: 'x' is not a number"),
        (b"0,0\n0,0\n", "no mass"),
    ],
)
def test_an_unusable_image_names_its_cause(tmp_path: Path, content: bytes, cause: str) -> None:
    with pytest.raises(DataError, match=cause):
        read_image(saved(tmp_path, content))


def test_pictures_are_read_as_grey_levels(tmp_path: Path) -> None:
    Image = pytest.importorskip("PIL.Image")
    Image.fromarray(np.uint16([[0, 40000]])).save(tmp_path / "deep.png")
    Image.fromarray(np.uint8([[[255, 255, 255, 0], [90, 90, 90, 255]]])).save(tmp_path / "clear.png")
    assert read_image(tmp_path / "deep.png").tolist() == [[0, 40000]]
    assert read_image(tmp_path / "clear.png").tolist() == [[0, 90]]
    with pytest.raises(DataError, match="No such file"):
        read_image(tmp_path / "absent.png")
