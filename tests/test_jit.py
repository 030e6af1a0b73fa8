import runpy
import sys
import tempfile

import pytest

from skode import _jit

SOURCE = "from skode._jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a kernel afresh, as a new process would."""
    (tmp_path / "kernels.py").write_text(SOURCE)
    monkeypatch.setitem(sys.modules, "kernels", sys.modules["skode._jit"])

    def fresh():
        _jit._digest.cache_clear()
        double = runpy.run_path(str(tmp_path / "kernels.py"), run_name="kernels")["double"]
        assert double(21) == 42
        return double

    return fresh


def test_a_second_import_reads_the_kernel_from_disk(load):
    assert not load().stats.cache_hits
    assert load().stats.cache_hits


def test_an_edit_to_a_neighbouring_file_retires_the_cache(load, tmp_path):
    load()
    (tmp_path / "routines.py").write_text("# changed")
    assert not load().stats.cache_hits


def test_a_kernel_works_where_no_folder_can_be_written(load, monkeypatch):
    def refuse(*args, **kwargs):
        raise PermissionError

    # Numba's own test of a folder. Permission bits would not stop a test that runs as root.
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    assert load().stats.cache_path is None
