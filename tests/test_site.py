"""The site's build, on a manual of two pages. `make docs` builds the real one."""

import re
import subprocess
import sys

import pytest
from helpers import ROOT

pytestmark = pytest.mark.slow

INDEX = "# Home\n\n## Start\n\n| page |\n| --- |\n| [First](first.md) |\n"


def build(folder, page, index=INDEX):
    (folder / "docs").mkdir()
    (folder / "docs" / "index.md").write_text(index)
    (folder / "docs" / "first.md").write_text(f"# First\n\n{page}\n")
    (folder / "NOTES.md").write_text("# Notes\n\n## Usage\n\nSee [the page](docs/first.md#first).\n")
    (folder / "example.py").write_text("print(1)\n")
    (folder / "mkdocs.yml").write_text(
        (ROOT / "mkdocs.yml").read_text().replace("docs_site", f"{ROOT}/docs_site")
    )
    return subprocess.run(
        [sys.executable, "-m", "mkdocs", "build"], cwd=folder, capture_output=True, text=True
    )


def test_the_site_has_formulas_and_outside_files_and_names_no_other_host(tmp_path):
    links = "[notes](../NOTES.md#usage), [code](../example.py), `[no link](gone.md)`"
    page = links + ", $a < b$\n\n$$\n\\sum_k R_k\n$$"
    done = build(tmp_path, page)
    assert done.returncode == 0, done.stderr
    site = tmp_path / "build" / "site"
    html = (site / "first.html").read_text("utf-8")
    assert html.count("<math") == 2 and "arithmatex" not in html and "Content-Security-Policy" in html
    for target in ("repository/NOTES.html#usage", "repository/example.py.html"):
        assert f'href="{target}"' in html and (site / target.partition("#")[0]).is_file()
    assert not re.findall(r'(?:src|href)="(?:https?:)?//', html)


@pytest.mark.parametrize(
    ("page", "named"),
    [
        ("[link](gone.md)", "gone.md"),
        ("[link](index.md#gone)", "#gone"),
        ("[link](../gone.py)", "gone.py"),
        ("[link](../NOTES.md#gone)", "#gone"),
        ('<img src="images/gone.png">', "gone.png"),
        (r"$\gone$", r"\gone"),
    ],
)
def test_a_fault_on_a_page_fails_the_build(tmp_path, page, named):
    done = build(tmp_path, page)
    assert done.returncode and any("WARNING" in line and named in line for line in done.stderr.splitlines())


def test_a_page_that_the_index_lacks_fails_the_build(tmp_path):
    done = build(tmp_path, "", index="# Home\n")
    assert done.returncode and "first.md" in done.stderr
