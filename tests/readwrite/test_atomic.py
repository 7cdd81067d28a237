import os
import stat

import pytest

from pgm_facets.readwrite.atomic import atomic_write, check_writable


def test_the_file_appears_only_when_it_is_whole(tmp_path):
    target = tmp_path / "model.json"
    with atomic_write(target) as draft:
        draft.write_text("new")
        assert draft.suffix == ".json"
        assert not target.exists()
    assert target.read_text() == "new"
    assert list(tmp_path.iterdir()) == [target]


@pytest.mark.parametrize("failure", [ValueError, KeyboardInterrupt])
def test_a_failure_leaves_the_old_file_and_no_litter(tmp_path, failure):
    def fail_midway():
        with atomic_write(target) as draft:
            draft.write_text("half")
            raise failure

    target = tmp_path / "model.json"
    target.write_text("old")
    with pytest.raises(failure):
        fail_midway()
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


def test_links_and_permissions_survive(tmp_path):
    target, link = tmp_path / "model.json", tmp_path / "latest.json"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    with atomic_write(link) as draft:
        draft.write_text("new")
    assert link.is_symlink()
    assert target.read_text() == "new"
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


def test_a_pipe_is_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with atomic_write(pipe) as draft:
        assert draft == pipe
    assert pipe.is_fifo()


def test_unwritable_paths_are_named_with_the_cause(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"model\.json: its folder does not exist"):
        check_writable(tmp_path / "nowhere" / "model.json")
    with pytest.raises(IsADirectoryError, match="it is a folder"):
        check_writable(tmp_path)
    check_writable(tmp_path / "model.json")
    assert not list(tmp_path.iterdir())
