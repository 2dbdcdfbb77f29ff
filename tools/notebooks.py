"""Run notebooks in a fresh kernel, and store their outputs."""

import base64
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbdev.clean import clean_nb
from traitlets.config import Config

ROOT = Path(__file__).resolve().parent.parent
WIDGET = "application/vnd.jupyter.widget-view+json"
FRAMES = "application/vnd.gcovnb.frames+json"
RECORD_FRAMES = (
    f"__import__('runpy').run_path({str(ROOT / 'tools/frames.py')!r})['install']()"
)


os.environ.update(GCOVNB_PROGRESS="0", GCOVNB_COMPILE="1")


def find(root: Path = ROOT) -> list[Path]:
    paths = (root / "nbs").rglob("*.ipynb")
    return sorted(path for path in paths if ".ipynb_checkpoints" not in path.parts)


def execute(path: Path) -> nbformat.NotebookNode:
    """Run a notebook. Anything written to stderr, such as a warning, is a failure."""
    notebook = nbformat.read(path, as_version=4)
    frames = any(
        re.search(r"\b(live|explore)\(", cell.source) for cell in notebook.cells
    )
    if frames:
        notebook.cells.insert(0, nbformat.v4.new_code_cell(RECORD_FRAMES))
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
    del notebook.cells[:frames]
    return notebook


def store_frames(notebook: nbformat.NotebookNode, path: Path) -> None:
    """Move the pictures of the widgets' frames out of a notebook, to nbs/frames/."""
    folder = ROOT / "nbs/frames"
    stem = "-".join(path.relative_to(ROOT / "nbs").with_suffix("").parts)
    for old in folder.glob(f"{stem}-*.webp"):
        old.unlink()
    outputs = [
        o.get("data", {}) for cell in notebook.cells for o in cell.get("outputs", [])
    ]
    for k, frames in enumerate((data[FRAMES] for data in outputs if FRAMES in data), 1):
        (folder / f"{stem}-{k}.webp").write_bytes(base64.b64decode(frames["picture"]))
        frames["picture"] = f"{stem}-{k}.webp"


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
    store_frames(notebook, path)
    clean_nb(notebook)
    for cell in notebook.cells:
        if cell.source.startswith("#| solution"):  # folded in JupyterLab
            cell.metadata["jupyter"] = {"source_hidden": True, "outputs_hidden": True}
    nbformat.write(nbformat.from_dict(notebook), path)


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or find():
        print(path.relative_to(ROOT), flush=True)
        store(execute(path), path)
