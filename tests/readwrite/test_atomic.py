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


def refuse(*_, **__):
    raise PermissionError(13, "The process cannot access the file")  # as Windows does


def test_a_file_held_open_is_noticed_before_the_work(tmp_path, monkeypatch):
    (target := tmp_path / "clusters.csv").write_text("old")
    monkeypatch.setattr(type(target), "open", refuse)
    with pytest.raises(PermissionError, match=r"open in another program.*Close it"):
        check_writable(target)


def test_a_file_opened_during_the_work_does_not_cost_the_result(tmp_path, monkeypatch):
    (target := tmp_path / "clusters.csv").write_text("old")
    monkeypatch.setattr(type(target), "replace", refuse)
    with (
        pytest.raises(PermissionError, match="is saved as") as error,
        atomic_write(target) as draft,
    ):
        draft.write_text("new")
    [spare] = tmp_path.glob("clusters.*.csv")
    assert str(spare) in str(error.value)
    assert (spare.read_text(), target.read_text()) == ("new", "old")
