"""Layers meet through named interfaces. `make lint` checks the direction of their imports."""

import ast
from collections import defaultdict
from pathlib import Path

import exactcoal

TOP = Path(exactcoal.__file__).parent


def trespasses(sources):
    """Uses of a private attribute that only other layers define."""
    owners, uses = defaultdict(set), []
    for layer, text in sources:
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ClassDef):
                for part in ast.walk(node):
                    if isinstance(part, ast.FunctionDef):
                        owners[part.name].add(layer)
                    elif isinstance(getattr(part, "ctx", None), ast.Store):
                        owners[getattr(part, "attr", getattr(part, "id", ""))].add(layer)
            elif isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.endswith("__"):
                uses += [(layer, node.attr)] * (ast.unparse(node.value) not in ("self", "super()", "printer"))
    return sorted({(layer, name) for layer, name in uses if owners[name] and layer not in owners[name]})


def test_no_layer_reads_the_private_attributes_of_another():
    assert trespasses((path.relative_to(TOP).parts[0], path.read_text("utf-8")) for path in TOP.rglob("*.py")) == []


def test_a_trespass_is_noticed():
    assert trespasses([("a", "class A:\n _x = 1"), ("b", "thing._x")]) == [("b", "_x")]


def test_every_class_says_what_it_is():
    nodes = (node for path in TOP.rglob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    assert [node.name for node in nodes if isinstance(node, ast.ClassDef) and not ast.get_docstring(node)] == []


def test_no_folder_is_crowded():
    assert max(len(list(init.parent.glob("*.py"))) for init in TOP.rglob("__init__.py")) <= 16
