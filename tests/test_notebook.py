"""The tour runs in a real Jupyter kernel, and shows its pictures and tables."""

import json
import re

import pytest
from helpers import ROOT

TOUR = ROOT / "examples" / "tour.ipynb"
SHOWN = {
    "step": ["picture"],
    "agent": ["table"],
    "curve": ["picture"],
    "compare": ["table"],
    "difference": ["picture"],
    "sweep": ["picture"],
}
# These cells follow the tour, each with what it must show.
AFTERWARDS = {
    "import sys; assert 'matplotlib.pyplot' not in sys.modules": [],
    "import matplotlib.pyplot as plt; plt.plot([1, 2]);": ["picture"],
    "cdf = results.plot_cdf()": [],
    "results.plot_cdf()": ["picture"],
    "plt.plot([2, 1]);": ["picture"],
}


def test_the_tour_is_stored_without_outputs():
    cells = [cell for cell in json.loads(TOUR.read_text("utf-8"))["cells"] if cell["cell_type"] == "code"]
    assert cells and [cell["id"] for cell in cells if cell["outputs"] or cell["execution_count"]] == []


def shown(cell):
    bundles = [output.data for output in cell.get("outputs", ()) if "data" in output]
    return [
        "picture" if "image/png" in each else "table" if "<table>" in each.get("text/html", "") else "text"
        for each in bundles
    ]


@pytest.mark.slow
def test_the_tour_shows_each_picture_and_table_once(workdir, monkeypatch):
    nbclient, nbformat, jupyter = map(pytest.importorskip, ("nbclient", "nbformat", "jupyter_client"))
    notebook = nbformat.read(TOUR, 4)
    sizes = next(cell for cell in notebook.cells if cell.id == "imports")
    sizes.source, count = re.subn(r"STEPS, EPISODES = .*", "STEPS, EPISODES = 1, 2", sizes.source)
    assert count == 1
    tour, afterwards = notebook.cells, [nbformat.v4.new_code_cell(code) for code in AFTERWARDS]
    notebook.cells = tour + afterwards

    # The kernel is this Python, with none of the user's settings. Its sockets are files in the folder.
    monkeypatch.setenv("IPYTHONDIR", str(workdir / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    only_ours = jupyter.kernelspec.KernelSpecManager(kernel_dirs=[])
    kernel = jupyter.AsyncKernelManager(transport="ipc", ip="kernel", kernel_spec_manager=only_ours)
    nbclient.NotebookClient(notebook, kernel, timeout=240, startup_timeout=240).execute(cleanup_kc=True)

    assert {cell.id: shown(cell) for cell in tour if shown(cell)} == SHOWN
    assert {cell.source: shown(cell) for cell in afterwards} == AFTERWARDS
    printed = "".join(output.get("text", "") for cell in tour for output in cell.get("outputs", ()))
    assert "steps: " in printed and "\x1b" not in printed and "Warning" not in printed
    assert (workdir / "users.pdf").read_bytes().startswith(b"%PDF")
