"""The manual's snippets and the examples run, and its tables match the code."""

import dataclasses
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ssnproj.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def snippets(page):
    """Blocks marked `python` are whole programs. Those marked `py` are fragments."""
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def run(*arguments):
    return subprocess.check_output([sys.executable, *arguments], text=True)


def test_the_readme_prints_the_same_answer_three_times():
    assert run("-c", "\n".join(snippets(PAGES[0]))).splitlines() == ["[0.7 0.3 0. ]"] * 3


@pytest.mark.parametrize("page", [page for page in PAGES[1:] if snippets(page)], ids=lambda page: page.stem)
def test_the_snippets_pass_their_own_assertions(page):
    exec("\n".join(snippets(page)), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (path or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.strip("`").lower().replace(" ", "-") for heading in headings]


def test_the_documented_defaults_are_the_real_ones():
    text = (ROOT / "docs/library.md").read_text(encoding="utf-8")
    for field in dataclasses.fields(Settings):
        assert f"| `{field.name}` | `{field.default!r}` |".replace("'", '"') in text


def numbers(output, pattern):
    return [float(number) for number in re.findall(pattern, output)]


def test_demo():
    distances = numbers(run(ROOT / "examples/demo.py"), r"distance ([\d.]+)")
    assert distances == pytest.approx([distances[0]] * 3, abs=1e-11)


def test_projected_gradient():
    in_data, in_fit = numbers(run(ROOT / "examples/projected_gradient.py"), r"([\d.]+) in the")
    assert in_fit < in_data / 2


def test_batch():
    output = run(ROOT / "examples/batch.py")
    assert output.count("infeasible") == 2 and "20 of 20 agree" in output


@pytest.mark.parametrize("example", ["derivatives", "torch_layer"])
def test_learning(example):
    if example == "torch_layer":
        pytest.importorskip("torch")
    losses = numbers(run(ROOT / f"examples/{example}.py"), r"loss (\S+)")
    assert losses[-1] < losses[0] / 20


def test_mink():
    pytest.importorskip("mink")
    assert numbers(run(ROOT / "examples/inverse_kinematics.py"), r"([\d.]+) mm")[0] < 0.1


def test_pyportfolioopt():
    pytest.importorskip("pypfopt")
    output = run(ROOT / "examples/portfolio.py")
    volatility = numbers(output, r"volatility ([\d.]+)")
    assert numbers(output, r"return ([\d.]+)") == [0.09, 0.11, 0.13] and volatility == sorted(volatility)
