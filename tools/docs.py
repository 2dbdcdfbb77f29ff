"""Build _docs/ from nbs/ with Sphinx and MyST-NB, using the stored outputs."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
from notebooks import ROOT, find

SOURCE = ROOT / "_proc"
DIRECTIVE = re.compile(r"^#\|\s*(\w+).*\n?", re.M)
# The site's order: a caption, and the pages under it.
SECTIONS = {
    "Tutorials": ["tutorials/*"],
    "Which edges are real?": ["discovery/*"],
    "Methods: foundations": ["notation", "core/*", "prox/*"],
    "Methods: from rows to S": ["moments/*"],
    "Methods: precision graphs": ["precision/*"],
    "Methods: likelihood with gaps": ["incomplete/*"],
    "Methods: covariance graphs": ["covariance/*"],
    "Methods: characteristics": ["characteristic/*"],
    "Methods: tuning": ["selection/*"],
    "Studies": ["studies/*"],
    "Reference": ["reference", "papers", "bibliography", "contributing"],
    "Reference: estimators": ["[0-9]*", "estimators/*", "graphs/*"],
    "Reference: data and pictures": ["datasets/*", "tables/*", "views/*"],
    "Benchmarks": ["benchmarks"],
}


def is_imports(source: str) -> bool:
    return source.lstrip().startswith(("import ", "from ")) and "\ndef " not in source


def convert(path: Path) -> nbformat.NotebookNode:
    """Show the source of every definition, fold imports, and drop nbdev's directives."""
    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            directives = set(DIRECTIVE.findall(cell.source))
            cell.source = DIRECTIVE.sub("", cell.source)
            if directives & {"hide", "default_exp"} or "__future__" in cell.source:
                cell.metadata.tags = ["remove-cell"]
            elif "echo" in directives:
                cell.metadata.tags = ["remove-input"]
            elif "export" in directives and is_imports(cell.source):
                cell.metadata.tags = ["hide-input"]
    return notebook


def contents() -> str:
    return "\n".join(
        "\n".join(
            [
                "```{toctree}",
                ":hidden:",
                ":glob:",
                f":caption: {caption}",
                *pages,
                "```",
            ]
        )
        for caption, pages in SECTIONS.items()
    )


def main() -> int:
    for folder in (SOURCE, ROOT / "_docs"):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "nbs", SOURCE, ignore=shutil.ignore_patterns(".*"))
    for path in find():
        notebook = convert(path)
        if path.stem == "index":
            notebook.cells.append(nbformat.v4.new_markdown_cell(contents()))
        nbformat.write(notebook, SOURCE / path.relative_to(ROOT / "nbs"))
    sphinx = [sys.executable, "-m", "sphinx", "-qW", "-c", ROOT / "tools"]
    status = subprocess.call([*sphinx, SOURCE, ROOT / "_docs"])
    shutil.rmtree(ROOT / "jupyter_execute", ignore_errors=True)  # left by MyST-NB
    return status


if __name__ == "__main__":
    sys.exit(main())
