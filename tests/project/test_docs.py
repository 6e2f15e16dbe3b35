"""The manual's snippets run, and its tables match the code."""

import dataclasses
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ssnproj.cli import main
from ssnproj.settings import Settings

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def snippets(page):
    """Blocks marked `python` are whole programs. Those marked `py` are fragments."""
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_readme_prints_the_same_answer_three_times_and_then_a_comparison():
    output = subprocess.check_output([sys.executable, "-c", "\n".join(snippets(PAGES[0]))], text=True)
    assert output.splitlines()[:3] == ["[0.7 0.3 0. ]"] * 3 and output.count(" solved ") == 3


@pytest.mark.parametrize("page", [PAGES[0], ROOT / "docs/files.md"], ids=lambda page: page.stem)
def test_commands_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples").parent)
    shown = re.findall(r"^\$ ssnproj (.*)\n((?:[^$`].*\n)*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    assert shown
    for command, output in shown:
        main(command.split())
        assert capsys.readouterr().out == output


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
