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


def find(root: Path = ROOT) -> list[Path]:
    paths = (root / "nbs").rglob("*.ipynb")
    return sorted(path for path in paths if ".ipynb_checkpoints" not in path.parts)


def execute(path: Path) -> nbformat.NotebookNode:
    """Run a notebook. Anything written to stderr, such as a warning, is a failure."""
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": path.parent}}
    with tempfile.TemporaryDirectory() as sockets:
        local = {"transport": "ipc", "ip": f"{sockets}/k"} if os.name == "posix" else {}
        NotebookClient(
            notebook,
            timeout=600,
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
            cell.outputs = [o for o in cell.outputs if WIDGET not in o.get("data", {})]
    clean_nb(notebook)
    nbformat.write(nbformat.from_dict(notebook), path)


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or find():
        print(path.relative_to(ROOT), flush=True)
        store(execute(path), path)
