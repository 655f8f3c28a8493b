"""The rules of docs/architecture.md on what may import what."""

import ast
import re
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import loessmodel

ROOT = Path(loessmodel.__file__).parent
FILES = {".".join(file.relative_to(ROOT).with_suffix("").parts): file for file in ROOT.glob("*/**/*.py")}
TREES = {module: ast.parse(file.read_text(encoding="utf-8")) for module, file in FILES.items()}
SERIES_ONLY = [
    module
    for module in FILES
    if module.startswith(("frequency.", "attribution.")) and module != "attribution.crossing"
]


def imported_by(module):
    """Our modules that it imports, at its top or inside a function."""
    names = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, module
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    ours = {name.removeprefix("loessmodel.") for name in names if name.startswith("loessmodel.")}
    return (ours | {f"{name}.__init__" for name in ours}) & set(FILES)


def packages(modules):
    return {module.partition(".")[0] for module in modules}


def test_imports_run_down_the_table_of_packages():
    page = (Path(__file__).parents[1] / "docs/architecture.md").read_text(encoding="utf-8")
    order = re.findall(r"^\| `(\w+)` \|", page, re.M)
    assert sorted(order) == sorted(packages(FILES))
    for module in FILES:
        later = order[order.index(module.partition(".")[0]) + 1 :]
        assert not packages(imported_by(module)) & set(later), module


def test_there_is_no_import_circle():
    TopologicalSorter({module: imported_by(module) for module in FILES}).prepare()


def test_work_on_series_does_not_load_the_engine():
    for module in SERIES_ONLY:
        with_a_project = {"simulation.load"} if module == "attribution.attribute" else set()
        used = packages(imported_by(module) - with_a_project)
        assert not used & {"catchment", "engine", "simulation", "calibration", "scenarios"}, module
    script = (
        f"import sys, {', '.join(f'loessmodel.{module}' for module in SERIES_ONLY)};"
        "sys.exit(any(name.startswith(('numba', 'loessmodel.engine')) for name in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_public_names_are_typed_and_no_submodule_hides_them():
    public = set(loessmodel.__all__)
    assert not public & {path.stem for path in ROOT.iterdir()}
    nodes = ast.walk(ast.parse((ROOT / "__init__.py").read_text(encoding="utf-8")))
    typed = {
        alias.name: node.module for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names
    }
    for name in public - {"__version__"}:
        assert getattr(loessmodel, name).__module__ == typed[name]


def test_each_class_name_has_one_meaning():
    names = Counter(
        node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert not [name for name, count in names.items() if count > 1 and not name.startswith("_")]
