import ast

from support import ROOT

import rescot_bdd as rb

LAYERS = ["problem", "abstraction", "symbolic", "games", "controller", "verification", "analysis", "cli"]


def test_a_package_imports_only_from_those_above_it_and_only_one_imports_dd():
    for rank, layer in enumerate(LAYERS):
        for path in (ROOT / "rescot_bdd" / layer).glob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Import):
                    assert layer == "symbolic" or not any(name.name.split(".")[0] == "dd" for name in node.names), path
                if isinstance(node, ast.ImportFrom) and node.module:
                    package = node.module.split(".")[0]
                    assert node.level < 2 or package not in LAYERS[rank:], path
                    assert package != "dd" or layer == "symbolic", path


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "library.md").read_text()
    for name in rb.__all__:
        assert getattr(rb, name) is not None
        assert name in manual
