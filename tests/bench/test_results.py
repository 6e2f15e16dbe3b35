from pathlib import Path

import pytest

from ssnproj.bench import results, tables
from ssnproj.bench.readers import DataError
from ssnproj.bench.results import Record

SAMPLE = Path(__file__).with_name("results_format_1.csv")  # never to be edited: users hold such files


def test_format_1_stays_readable() -> None:
    records = results.load(SAMPLE)
    assert len(records) == 9
    conditions = ("sample", "first", "ssnproj", "0.1.0", 1e-9, 1, 10.0)
    assert records[0] == Record(*conditions, "solved", 0.01, 2e-15, 2, "optimal", (0.5, 1e-3, 1e-15))
    assert (records[-1].seconds, records[-1].note) == (None, "ValueError: rows, then columns")


def test_format_2_stays_readable(tmp_path: Path) -> None:
    header = "format,suite,instance,solver,version,accuracy,threads,time_limit,status,seconds,error,iterations,note"
    row = "2,sequences,dive,piqp,0.7.0,1e-09,1,60.0,solved,0.002,1e-12,300,,,0.004"
    (tmp_path / "results.csv").write_text(f"{header},history,worst_seconds\n{row}\n")
    (record,) = results.load(tmp_path / "results.csv")
    assert (record.seconds, record.worst_seconds, record.p99_seconds) == (0.002, 0.004, None)


def test_what_is_written_is_read_back_and_the_latest_run_counts(tmp_path: Path) -> None:
    first, *rest = results.load(SAMPLE)
    results.save(tmp_path / "results.csv", [first, *rest])
    results.append(
        tmp_path / "results.csv", again := first._replace(seconds=0.5, worst_seconds=0.75, p99_seconds=0.625)
    )
    assert results.load(tmp_path / "results.csv") == [again, *rest]


def test_a_line_cut_short_is_left_out(tmp_path: Path) -> None:
    (tmp_path / "results.csv").write_text(SAMPLE.read_text()[:-20], encoding="utf-8-sig")
    assert results.load(tmp_path / "results.csv") == results.load(SAMPLE)[:-1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\n1,", "\n4,", "line 2: format 4 needs a later release"),
        (",", ";", "not a results file"),
        ("0.8,", "slow,", "line 7: .*'slow'"),
        (",note,", ",remark,", "no cell for 'note'"),
    ],
)
def test_an_unreadable_file_names_its_cause(tmp_path: Path, old: str, new: str, cause: str) -> None:
    (tmp_path / "results.csv").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(DataError, match=cause):
        results.load(tmp_path / "results.csv")


def test_tables_give_counts_means_and_ratios() -> None:
    lines = tables.report(results.load(SAMPLE)).splitlines()
    rows = {cells[0]: cells[1:] for line in lines if (cells := [c.strip() for c in line.split("|")[1:-1]])}
    assert rows["ssnproj"] == ["3 of 3", "100 ms", ""]
    assert rows["piqp"] == ["2 of 3", "543 ms", "4x"]
    assert rows["first"] == ["10 ms", "failed (2e-02)", "20 ms (2x)", "skipped", "2x (piqp)"]
    assert rows["third"] == ["1 s", "", "> 10 s (> 10x)", "crashed", ""]


def race(instance: str, **runs: tuple[str, float]) -> list[Record]:
    return [Record("suite", instance, solver, "1", 1e-9, 1, 10.0, *run) for solver, run in runs.items()]


RACES = [
    *race("won", ssnproj=("solved", 1), piqp=("solved", 9), daqp=("solved", 8), osqp=("inaccurate", 0.1)),
    *race("lost", ssnproj=("solved", 4), clarabel=("solved", 1), pot=("solved", 0.1)),
    *race("failed", ssnproj=("failed", 0.1), piqp=("solved", 0.625)),
    *race("alone", ssnproj=("solved", 1), piqp=("failed", 1)),
]


def test_the_lead_is_over_the_fastest_accurate_peer_and_failures_count_against_it() -> None:
    report = tables.report(RACES)
    assert "0.5x in geometric mean. Ahead on 1 of 3; the least is 0.0625x, on failed." in report
    cells = [line.split("|")[-2].strip() for line in report.splitlines()[-4:]]
    assert cells == ["8x (daqp)", "0.25x (clarabel)", "< 0.0625x (piqp)", ""]


def test_bars_start_at_a_tie_and_end_at_the_lead() -> None:
    pytest.importorskip("matplotlib")
    from ssnproj.bench import plots

    (panel,) = plots.lead_bars(tables.by_suite(RACES)["suite"]).axes
    assert [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in panel.patches] == [(1, 0.0625), (1, 0.25), (1, 8)]
    assert [label.get_text() for label in panel.texts] == ["unsolved; PIQP", "0.25x Clarabel", "8x DAQP"]


def test_the_overview_and_the_dots_show_losses() -> None:
    suites = tables.by_suite(RACES)
    cells = [cell.strip() for cell in tables.overview(suites).splitlines()[-1].split("|")[1:-1]]
    assert cells == ["suite", "3 of 4", "0.5x", "1 of 3", "0.0625x", "failed"]
    pytest.importorskip("matplotlib")
    from ssnproj.bench import plots

    (panel,) = plots.lead_dots(suites).axes
    assert panel.collections[0].get_offsets()[:, 0].tolist() == [0.0625, 0.25, 8]
    assert panel.texts[0].get_text() == "0.5x in the mean\nahead on 1 of 3\n1 unsolved"


def test_a_sequence_shows_its_worst_step_beside_its_mean() -> None:
    runs = race("loop", ssnproj=("solved", 0.001), daqp=("solved", 0.004))
    runs = [run._replace(worst_seconds=3 * run.seconds, p99_seconds=2 * run.seconds) for run in runs]
    summary = tables.summary(tables.by_suite(runs)["suite"])
    assert "| loop | 1 ms | 2 ms | 3 ms | daqp | 4 ms | 8 ms | 12 ms | 4x |" in " ".join(summary.split())


def test_pictures_draw_the_results() -> None:
    pytest.importorskip("matplotlib")
    from ssnproj.bench import plots

    suites = tables.by_suite(results.load(SAMPLE))
    ours, piqp = plots.performance_profile(suites).axes[0].get_lines()
    assert ours.get_ydata()[0] == 100
    assert piqp.get_xdata()[1:3] == pytest.approx([2, 8])
    assert piqp.get_ydata() == pytest.approx([0, 100 / 3, 200 / 3, 200 / 3])
    (panel,) = plots.convergence(suites["sample"]).axes
    assert [len(line.get_ydata()) for line in panel.get_lines()] == [4, 3]


def test_time_is_drawn_against_size() -> None:
    pytest.importorskip("matplotlib")
    from ssnproj.bench import plots

    runs = race("flow-10000", ssnproj=("solved", 0.02), piqp=("failed", 1))
    runs += race("flow-1000", ssnproj=("solved", 0.001), piqp=("solved", 0.003)) + race("cube-10", piqp=("solved", 1))
    (panel,) = plots.time_against_size(tables.by_suite(runs)["suite"]).axes
    assert [line.get_xydata().tolist() for line in panel.get_lines()] == [[[1e3, 0.001], [1e4, 0.02]], [[1e3, 0.003]]]
