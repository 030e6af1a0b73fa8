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
    """The `skode` commands of a page. The demo and the cluster have tests of their own."""
    lines = (shlex.split(line, True) for block in blocks(page, "sh") for line in block.splitlines())
    ours = (words[1:] for words in lines if words and Path(words[0]).name == "skode")
    return [words for words in ours if not {"demo", "--scheduler"} & set(words)]


PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def names(tmp_path, monkeypatch):
    """The example data that the first page defines for the other pages."""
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


def test_the_links_of_the_readme_lead_to_files_and_headings():
    """mkdocs checks those of the other pages."""
    links = re.findall(r"\]\(([^)#]+)#?([^)]*)\)", README.read_text("utf-8"))
    assert links
    for path, anchor in links:
        assert (ROOT / path).is_file(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", (ROOT / path).read_text("utf-8"), re.M)
            assert anchor in ["-".join(re.findall(r"\w+", text.lower())) for text in headings]


def test_the_readmes_table_repeats_figures_of_the_benchmarks():
    def figures_in_tables(page):
        rows = re.findall(r"^\|.*", page.read_text("utf-8"), re.M)
        return set(re.findall(r"\d+\.\d+", " ".join(rows)))

    headline = figures_in_tables(README)
    assert headline
    assert headline <= figures_in_tables(ROOT / "docs" / "benchmarks.md")
