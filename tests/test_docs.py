"""The manual's commands and snippets run, page by page and in order, unless they are marked `skip`."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, long

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG = ["tutorial", "exports", "grid", "commands"]


def blocks(page):
    found = re.findall(r"^```(\w+)(.*)\n((?:.*\n)*?)```$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [block for block in found if "skip" not in block[1]]


@pytest.mark.parametrize(
    "page", [long(page) if page.stem in LONG else page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
@pytest.mark.slow
def test_the_page_runs(page):
    environment, names, output = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}, {}, ""
    for language, options, code in blocks(page):
        if title := re.search(r'title="(.*)"', options):
            Path(title[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            assert language == "sh"
            run = subprocess.run(["sh", "-ec", code], env=environment, capture_output=True, text=True)
            assert (run.returncode, run.stderr) == (0, ""), code
            output += run.stdout
    for value in re.findall(r"initial state has resilience (\d+)", page.read_text(encoding="utf-8")):
        assert f"Initial state: resilience {value}:" in output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
