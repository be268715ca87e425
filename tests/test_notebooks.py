"""The notebooks run, and are kept with their output. `jupyter execute --inplace notebooks/*.ipynb` renews it."""

import json
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from mmeam_sym.papers.registry import paper_keys

FOLDER = Path(__file__).parents[1] / "notebooks"
each_notebook = pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def test_each_paper_has_a_notebook():
    assert set(paper_keys()) <= {path.stem for path in FOLDER.glob("*.ipynb")}


@each_notebook
def test_a_notebook_is_kept_with_its_output_and_no_local_path(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert outputs(notebook)
    for output in outputs(notebook):
        output.get("data", {}).pop("image/png", None)
    assert not re.search(r"/(tmp|home|Users|root|usr|var)/|site-packages|[A-Z]:\\\\Users", json.dumps(notebook))


@each_notebook
def test_a_notebook_runs_without_a_warning_and_shows_what_it_did(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    kept, notebook = (nbformat.read(path, as_version=4) for _ in range(2))
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert [output.text for output in outputs(notebook) if "Warning" in output.get("text", "")] == []
    kinds = [[sorted(output.data) for output in outputs(each) if "data" in output] for each in (notebook, kept)]
    assert kinds[0] == kinds[1]
