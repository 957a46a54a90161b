import os
import stat
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from iborf import InputError
from iborf.files import atomic_write, require_writable

NOBODY = 65534


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def write(path, content=b"new"):
    with atomic_write(path) as stream:
        stream.write(content)


@contextmanager
def without_privileges():
    """Root may write anywhere. The real id is what `os.access` goes by."""
    if os.getuid():
        yield
        return
    os.setresuid(NOBODY, NOBODY, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)


@pytest.mark.parametrize("old_mode", [0o600, 0o640, 0o664])
@pytest.mark.parametrize("name", ["file", "link"])
def test_a_replaced_file_keeps_its_mode_and_so_does_its_draft(tmp_path, old_mode, name):
    (file := tmp_path / "file").write_bytes(b"old")
    file.chmod(old_mode)
    (tmp_path / "link").symlink_to(file)
    with atomic_write(tmp_path / name) as stream:
        assert [mode(draft) for draft in tmp_path.glob(".*")] == [old_mode]
        stream.write(b"new")
    assert (file.read_bytes(), mode(file)) == (b"new", old_mode)
    assert (tmp_path / "link").is_symlink()


@pytest.mark.skipif(os.getuid() != 0, reason="Only root can give a file away.")
def test_a_replaced_file_keeps_its_owner_and_group(tmp_path):
    (file := tmp_path / "file").touch()
    os.chown(file, NOBODY, NOBODY)
    write(file)
    assert (file.stat().st_uid, file.stat().st_gid) == (NOBODY, NOBODY)


def test_a_new_file_gets_the_usual_mode(tmp_path):
    (tmp_path / "usual").touch()
    write(tmp_path / "file")
    assert mode(tmp_path / "file") == mode(tmp_path / "usual")


def test_a_model_that_was_private_stays_private(model, tmp_path):
    (file := tmp_path / "m.iborf").touch(0o600)
    model.save(file)
    assert mode(file) == 0o600


def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path):
    write(file := tmp_path / "file", b"old")
    with pytest.raises(KeyboardInterrupt), atomic_write(file) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    require_writable(file)
    require_writable(tmp_path / "other")
    assert [(path, path.read_bytes()) for path in tmp_path.iterdir()] == [(file, b"old")]


@pytest.mark.parametrize("attempt", [write, require_writable])
def test_write_protection_is_respected(attempt):
    with without_privileges(), tempfile.TemporaryDirectory() as folder:
        Path(folder, "file").touch(0o444)
        Path(folder, "locked").mkdir(0o555)
        with pytest.raises(InputError, match="write-protected"):
            attempt(Path(folder, "file"))
        with pytest.raises(InputError, match="Permission denied"):
            attempt(Path(folder, "locked", "file"))


def test_an_open_log_is_added_to_and_not_replaced(tmp_path):
    write(log := tmp_path / "log", b"old ")
    with log.open("ab") as stream:
        write(f"/dev/fd/{stream.fileno()}")
    assert log.read_bytes() == b"old new"
