"""Run the tutorials. `python -m conformance.tutorials [page ...]` redraws their pictures."""

import contextlib
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from matplotlib import pyplot
from playwright.sync_api import sync_playwright

from skode.cli._app import main as run_command

PAGES = sorted((Path(__file__).parents[1] / "docs" / "tutorials").glob("*.md"))
SCREENSHOT = Path("report.png")  # of the report.html that a tutorial writes


def run(page):
    """Run a page's Python and commands in their order, in the working folder. Gives its names."""
    names = {}
    blocks = re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.M)
    for number, (language, block) in enumerate(blocks, 1):
        if language == "python":
            exec(compile(block, f"block {number} of {page.name}", "exec"), names)
            continue
        for program, *words in map(shlex.split, block.replace("\\\n", "").splitlines()):
            if program != "skode" or run_command(words) != 0:
                raise RuntimeError(f"In {page.name}, `{program} {shlex.join(words)}` failed.")
    pyplot.close("all")
    return names


def pictures(page):
    return [Path(name) for name in re.findall(r"!\[[^]]*\]\((.+?)\)", page.read_text("utf-8"))]


def take_screenshot():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1100, "height": 1240})
        tab.goto(SCREENSHOT.with_suffix(".html").resolve().as_uri())
        tab.wait_for_selector("#forecasts .js-line")
        tab.screenshot(path=SCREENSHOT)


def redraw(page):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run(page)
        if SCREENSHOT in pictures(page):
            take_screenshot()
        for picture in pictures(page):
            shutil.copy(picture, page.parent)


if __name__ == "__main__":
    for path in sys.argv[1:] or PAGES:
        redraw(Path(path).resolve())
