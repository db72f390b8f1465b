"""Every notebook is a test."""

import re

import nbformat
import pytest

from tools import ROOT, notebooks
from tools.execute import failure

WITH_SLOW_CELLS = [name for name in notebooks() if '"#| slow' in (ROOT / "nbs" / name).read_text("utf-8")]


@pytest.mark.parametrize("name", notebooks(), ids=str)
def test_notebook_runs(name):
    if traceback := failure(ROOT / "nbs" / name):
        pytest.fail(traceback, pytrace=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_SLOW_CELLS, ids=str)
def test_notebook_runs_with_its_slow_cells(name):
    if traceback := failure(ROOT / "nbs" / name, slow=True):
        pytest.fail(traceback, pytrace=False)


def test_a_failing_cell_is_reported_and_a_slow_one_runs_only_on_request(tmp_path):
    cells = [
        nbformat.v4.new_code_cell(text) for text in ("answer = 6 * 7", "#| slow\nraise KeyError(answer)")
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "broken.ipynb")
    assert failure(tmp_path / "broken.ipynb") is None
    assert "42" in failure(tmp_path / "broken.ipynb", slow=True)


def test_stored_outputs_hold_no_error_and_no_local_path():
    assert notebooks()
    faults = []
    for name in notebooks():
        for cell in nbformat.read(ROOT / "nbs" / name, 4).cells:
            for output in cell.get("outputs", []):
                text = output.get("text") or output.get("data", {}).get("text/plain", "")
                if output.output_type == "error" or re.search(
                    r"(?<![\w.])/(tmp|home|root|work|Users)/", text
                ):
                    faults.append(f"{name}: {text[:200] or output.output_type}")
    assert not faults
