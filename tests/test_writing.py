import stat

import pytest

from skode._writing import atomic_write


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("kept", [0o600, 0o664, 0o444])
def test_a_replaced_file_keeps_its_mode_and_its_draft_is_private(tmp_path, kept):
    (path := tmp_path / "out").write_text("old")
    path.chmod(kept)
    with atomic_write(path) as draft:
        draft.write_text("new")
        assert mode(draft) == 0o600
    assert (path.read_text(), mode(path)) == ("new", kept)


def test_a_new_file_has_the_usual_mode(tmp_path):
    (usual := tmp_path / "usual").touch()
    with atomic_write(path := tmp_path / "out") as draft:
        draft.write_text("new")
    assert mode(path) == mode(usual)
