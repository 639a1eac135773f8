"""The examples of the manual and the docstrings run, and links lead somewhere.

A page's `python` blocks share one namespace. A block marked `python notest` needs a GPU, a cluster
or a download.
"""

import doctest
import importlib
import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bspce_jax as bp

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "bench" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = sorted((ROOT / "bspce_jax").rglob("*.py"))
REFERENCES = {
    bp: "api.md",
    bp.kernels: "kernels.md",
    bp.extend: "extending.md",
    bp.datasets: "datasets.md",
    bp.plot: "plots.md",
}


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.slow
@pytest.mark.filterwarnings("default::bspce_jax.BspceWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "docs" / "example", tmp_path / "example"))
    plt.switch_backend("agg")
    namespace = {"__name__": "example"}
    for block in blocks(page):
        exec(compile(block, page.name, "exec"), namespace)
    plt.close("all")


@pytest.mark.slow
@pytest.mark.filterwarnings("default::bspce_jax.BspceWarning")
@pytest.mark.parametrize(
    "name",
    [
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for path in SOURCES
        if re.search(r"^ *>>> ", path.read_text(encoding="utf-8"), re.MULTILINE)
    ],
)
def test_docstring_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    module = importlib.import_module(name)
    result = doctest.testmod(module, extraglobs={"bp": bp, "np": np}, optionflags=flags)
    plt.close("all")
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def entries(text):
    """The names that are a heading, or are set as code, bare or called, outside the examples."""
    text = re.sub(r"(?ms)^```.*?^```", "", text)
    spans = re.findall(r"`([^`]+)`", text) + re.findall(r"(?m)^#+ (.*)", text)
    found = (re.fullmatch(r"(?s)(?:(?:bp|bspce_jax)\.(?:\w+\.)?)?(\w+)(\(.*)?", s) for s in spans)
    return {match[1] for match in found if match}


def test_ordinary_words_are_no_entries():
    text = "A field of pairs, `fit(x, y)`, `bp.plot.sobol`, `result.load()`\n```\ntraces\n```\n"
    assert entries(text) == {"fit", "sobol"}


@pytest.mark.parametrize("module", REFERENCES, ids=lambda module: module.__name__)
def test_every_public_name_has_an_entry_on_its_reference_page(module):
    page = (ROOT / "docs" / REFERENCES[module]).read_text(encoding="utf-8")
    assert set(module.__all__) - entries(page) == set()
