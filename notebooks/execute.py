"""Run the notebooks in place, so that they show their plots: python notebooks/execute.py [FILES]"""

import re
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted(Path(__file__).parent.glob("*.ipynb"))
_LOCATED_WARNING = re.compile(r"^.+:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)


def execute(path):
    """The notebook with fresh outputs, free of timings and of the paths that warnings name."""
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute()
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if output.get("name") == "stderr":
                output.text = _LOCATED_WARNING.sub(r"\1", output.text)
    return notebook


if __name__ == "__main__":
    for path in sys.argv[1:] or NOTEBOOKS:
        nbformat.write(execute(path), path)
