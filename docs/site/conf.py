"""Sphinx builds the site from the repository's own Markdown pages and notebooks: make docs"""

import shutil
from pathlib import Path

project = "bspce_jax"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
root_doc = "README"
include_patterns = [
    "README.md",
    "bench/README.md",
    "docs/*.md",
    "docs/site/*.rst",
    "notebooks/*.ipynb",
]

myst_heading_anchors = 3
nb_execution_mode = "off"
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_param = False

html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False

# The contents are added to the README here, so that it stays plain Markdown in the repository.
CONTENTS = {
    "Start": ["getting-started", "caveats", "comparison"],
    "How to": [
        "inputs",
        "emulate",
        "curves",
        "distribution",
        "dependent-inputs",
        "calibration",
        "priors",
        "plots",
        "command-line",
        "tables",
        "ecosystem",
        "large-fits",
        "gpu",
    ],
    "Notebooks": ["../notebooks/*"],
    "Method and measurements": ["method", "accuracy", "speed", "paper", "../bench/README"],
    "Reference": ["api", "site/reference", "kernels", "datasets", "limits"],
    "Development": ["extending", "architecture", "contributing"],
}


def _add_contents(app, name, source):
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            entries = "\n".join(f"docs/{page}".replace("docs/../", "") for page in pages)
            source[0] += (
                f"\n```{{toctree}}\n:hidden:\n:glob:\n:caption: {caption}\n\n{entries}\n```\n"
            )


def _add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _add_index)
