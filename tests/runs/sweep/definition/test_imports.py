"""A fingerprint follows the user's imports, wherever and however they are written."""

import importlib
import sys

import pytest

from runs.sweep.definition.fingerprint import fingerprint

FILES = {
    "leaf.py": "def value():\n    return 1\n",
    "middle.py": "def value():\n    import leaf\n    return leaf.value()\n",
    "kit/__init__.py": "",
    "kit/near.py": "def value():\n    from .deep.far import value\n    return value()\n",
    "kit/deep/far.py": "from leaf import value\n",
    "bare/inside/part.py": "import leaf\nvalue = leaf.value\n",
    "unused.py": "VALUE = 1\n",
}
USES = [
    "import leaf\ndef f(): return leaf.value()",
    "import leaf as other\ndef f(): return getattr(other, 'val' + 'ue')()",
    "from leaf import value\ndef f(): return value()",
    "def f():\n    import leaf\n    return leaf.value()",
    "def f():\n    from leaf import value\n    return value()",
    "def f():\n    def g():\n        import leaf\n    return g",
    "import middle\ndef f(): return middle.value()",
    "from middle import value\ndef f(): return value()",
    "import kit.near\ndef f(): return kit.near.value()",
    "def f():\n    from kit import near\n    return near.value()",
    "def f():\n    import bare.inside.part\n    return bare.inside.part.value()",
    "import bare.inside.part\ndef f(): return bare.inside.part.value()",
    "import importlib\ndef f(): return importlib.import_module('middle').value()",
    "import leaf\ndef f(module=leaf): return module.value()",
    "import leaf\nclass f:\n    module = leaf",
    "import functools, leaf\nclass f:\n    value = functools.partial(leaf.value)",
]


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Runs a script as a new process would, and gives the fingerprint of its `f`."""
    for name, source in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        ours = {name.split("/")[0].removesuffix(".py") for name in FILES}
        for name in [name for name in sys.modules if name.split(".")[0] in ours]:
            del sys.modules[name]
        importlib.invalidate_caches()

    def run(script, restart=True):
        if restart:
            forget()
        exec(script, names := {"__name__": "script"})
        return fingerprint(names["f"])

    yield run
    forget()


@pytest.mark.parametrize("script", USES)
def test_only_an_edit_to_code_that_is_imported_shows(fresh, tmp_path, script):
    before = fresh(script)
    (tmp_path / "unused.py").write_text("VALUE = 2\n")
    (tmp_path / "leaf.py").write_text("# a comment\n\n" + FILES["leaf.py"])
    assert fresh(script) == before
    (tmp_path / "leaf.py").write_text(FILES["leaf.py"].replace("1", "2"))
    assert fresh(script) != before
    (tmp_path / "leaf.py").write_text(FILES["leaf.py"])
    assert fresh(script) == before


def test_it_does_not_matter_whether_a_lazy_import_has_happened(fresh):
    script = "def f():\n    from kit import near\n    return near.value()\n"
    assert fresh(script) == fresh(script + "f()")


def test_data_read_through_a_module_shows(fresh):
    script = "import kit.near\nkit.near.SCALE = 1\ndef f(): return kit.near.SCALE"
    assert fresh(script) != fresh(script.replace("= 1", "= 2"))


def test_a_module_may_hold_what_cannot_be_copied(fresh):
    script = "import leaf, threading\nleaf.LOCK = threading.Lock()\ndef f(): return leaf.LOCK"
    assert fresh(script) == fresh(script)


@pytest.mark.parametrize("script", [USES[0], USES[3] + "\nf()"])
def test_old_code_still_in_memory_does_not_pass_for_the_edited_file(fresh, tmp_path, script):
    before = fresh(script)
    (tmp_path / "leaf.py").write_text(FILES["leaf.py"].replace("1", "2"))
    stale = fresh(script, restart=False)
    assert len({before, stale, fresh(script)}) == 3


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="bytecode differs between versions")
def test_code_that_imports_only_installed_modules_keeps_its_released_fingerprint(fresh):
    script = "import numpy, mpl_toolkits\ndef f():\n    import json, scipy.stats, problems, gone\n"
    assert fresh(script + "    return numpy.pi, mpl_toolkits") == "f646899395f0cbed6a4aed3d"
