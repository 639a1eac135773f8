import ast

from tests.fixtures.problems import ROOT


def test_the_runtime_imports_no_statistics():
    nodes = [
        node
        for path in (ROOT / "bspce_jax" / "_runtime").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    ]
    assert {n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.level > 1} == {
        "_common.atomic",
        "_common.cache",
        "_common.namespace",
        "_common.warnings",
    }
    imports = [ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)]
    assert not [line for line in imports if "bspce_jax" in line]
