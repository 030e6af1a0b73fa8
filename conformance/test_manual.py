"""The code of the README, the manual and the examples runs as it is written."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot

import skode
from skode.cli._app import main

ROOT = Path(__file__).parents[1]
README, FIRST_PAGE = ROOT / "README.md", ROOT / "docs" / "index.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.M)


def commands(page):
    """The demo and the cluster have tests of their own."""
    lines = (shlex.split(line, True) for block in blocks(page, "sh") for line in block.splitlines())
    ours = (words[1:] for words in lines if words and Path(words[0]).name == "skode")
    return [words for words in ours if not {"demo", "--scheduler"} & set(words)]


PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def names(tmp_path, monkeypatch):
    """What the first page sets up for the others."""
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks(FIRST_PAGE, "python")[0], names)
    yield names
    pyplot.close("all")


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_of_a_page_runs(page, names):
    names = {} if page == README else names
    for number, block in enumerate(blocks(page, "python"), 1):
        exec(compile(block, f"block {number} of {page.name}", "exec"), names)


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda p: p.name)
def test_the_commands_of_a_page_succeed(page, capsys):
    shutil.copy("meter.csv", "newer.csv")
    for words in commands(page):
        assert main(words) == 0, words
        assert "failed" not in capsys.readouterr().err


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_prints_its_figures(path):
    printed = subprocess.run([sys.executable, path], check=True, stdout=subprocess.PIPE).stdout
    printed = printed.decode()
    assert re.search(r"\d\.\d", printed)
    assert "nan" not in printed.lower().split()


def test_the_api_page_has_every_public_name():
    modules = skode, skode.baselines, skode.features
    public = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    listed = re.findall(r"^::: (\S+)", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M)
    assert public - set(listed) == {"skode.baselines", "skode.features"}
