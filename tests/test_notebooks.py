import notebooks
import pytest


@pytest.mark.parametrize(
    "path", notebooks.find(), ids=lambda p: f"{p.parent.name}/{p.stem}"
)
def test_notebook_runs_without_error_or_warning(path):
    cells = [
        cell
        for cell in notebooks.execute(path, move_controls=True).cells
        if cell.cell_type == "code"
    ]
    assert all(cell.execution_count for cell in cells)
