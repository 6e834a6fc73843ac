import pytest

from trochplot.core.errors import InputError
from trochplot.core.files import read_text, write_whole


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_reads_alike_however_it_was_saved(tmp_path, encoding, line_end):
    (tmp_path / "f").write_bytes(f"a = 'Jäkel'{line_end}b = 1{line_end}".encode(encoding))
    assert read_text(tmp_path / "f", 1) == "a = 'Jäkel'\nb = 1\n"


@pytest.mark.parametrize(
    ("data", "cause"), [(b"x" * (2**20 + 1), "1 MB"), (b"\x89PNG\0\0", "not a text file")], ids=["large", "binary"]
)
def test_unreadable_files(tmp_path, data, cause):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "f", 1)


def test_one_stray_byte_does_not_garble_the_other_accents(tmp_path):
    (tmp_path / "f").write_bytes("Räder\n".encode() + "groß".encode("cp1252"))
    with pytest.raises(InputError, match="line 2"):
        read_text(tmp_path / "f", 1)
    (tmp_path / "f").write_bytes("„groß“".encode("cp1252"))  # whose last two bytes happen to be valid UTF-8
    assert read_text(tmp_path / "f", 1) == "„groß“"


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    def parts():
        yield b"new"
        raise OSError(28, "No space left on device")

    (tmp_path / "f").write_text("old")
    with pytest.raises(InputError, match="No space left"):
        write_whole(tmp_path / "f", parts())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("f", "old")]
