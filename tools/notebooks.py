"""Run notebooks in a fresh kernel. As a script, also store their outputs."""

import os
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbdev.clean import clean_nb
from traitlets.config import Config

ROOT = Path(__file__).resolve().parent.parent
WIDGET = "application/vnd.jupyter.widget-view+json"


# A callback that raises would fail nothing: move every control, and look at the outcome.
MOVE_CONTROLS = """
import gc, ipywidgets
for panel in [o for o in gc.get_objects() if type(o).__name__ == "Live"]:
    for name, control in panel.controls.items():
        if hasattr(control, "options"):
            control.index = (control.index + 1) % len(control.options)
        elif hasattr(control, "step"):
            moved = control.value + control.step * (-1) ** (control.value >= control.max)
            control.value = control.value * 1.3 if hasattr(control, "base") else moved
        else:
            control.value = not control.value
        assert panel.error is None, (name, control.value, panel.error)
"""


os.environ["GCOVNB_PROGRESS"] = "0"


def find(root: Path = ROOT) -> list[Path]:
    paths = (root / "nbs").rglob("*.ipynb")
    return sorted(path for path in paths if ".ipynb_checkpoints" not in path.parts)


def execute(path: Path, *, move_controls: bool = False) -> nbformat.NotebookNode:
    """Run a notebook. Anything written to stderr, such as a warning, is a failure."""
    notebook = nbformat.read(path, as_version=4)
    if move_controls and any("live(" in cell.source for cell in notebook.cells):
        notebook.cells.append(nbformat.v4.new_code_cell(MOVE_CONTROLS))
    resources = {"metadata": {"path": path.parent}}
    with tempfile.TemporaryDirectory() as sockets:
        local = {"transport": "ipc", "ip": f"{sockets}/k"} if os.name == "posix" else {}
        NotebookClient(
            notebook,
            timeout=None if os.environ.get("GCOVNB_FULL") else 600,
            resources=resources,
            coalesce_streams=True,
            config=Config(KernelManager=local),
        ).execute()
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                raise RuntimeError(f"{path.name} wrote to stderr:\n{output.text}")
    return notebook


def store(notebook: nbformat.NotebookNode, path: Path) -> None:
    """Write a notebook without widget views, whose ids change at every run."""
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            for output in cell.outputs:
                if (
                    output.get("data", {}).pop(WIDGET, None)
                    and "image/png" not in output.data
                ):
                    output.data.clear()
            cell.outputs = [o for o in cell.outputs if o.get("data", True)]
    clean_nb(notebook)
    nbformat.write(nbformat.from_dict(notebook), path)


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or find():
        print(path.relative_to(ROOT), flush=True)
        store(execute(path), path)
