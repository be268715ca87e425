import os
import stat

import pytest

from mmeam_sym.errors import DomainError, LimitError, ModelWarning, ParseError
from mmeam_sym.formats.text_files import read_text, require_writable, write_atomically

TEXT = 'names = ["Bâtiment", "Contenu €"]\nrate = 2\n'


@pytest.fixture
def file(tmp_path):
    return tmp_path / "model.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_unicode_encodings_and_line_ends_give_the_same_text(file, encoding, line_end):
    file.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(file) == TEXT


def test_a_code_page_is_read_with_a_warning_that_shows_the_guess(file):
    file.write_bytes(TEXT.encode("cp1252"))
    with pytest.warns(ModelWarning, match="Windows-1252, which gives 'â' on line 1"):
        assert read_text(file) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04rest", "a workbook"),
        (bytes(range(256)), "not a text file"),
        (b"a = 1\n\x00\x00\x00\x00", "not a text file"),
        (b"a = 1\nb = \x81\n", "line 2 .* neither UTF-8 nor Windows-1252"),
        (TEXT.encode() + b"# caf\xe9", "UTF-8 but for a stray byte on line 3"),
        (TEXT.encode("utf-16")[:-1], "begins as UTF-16 but is damaged"),
    ],
)
def test_what_is_not_text_is_refused_by_its_cause(file, content, cause):
    file.write_bytes(content)
    with pytest.raises(ParseError, match=cause):
        read_text(file)


def test_a_missing_file_and_a_folder_are_told_apart(file):
    with pytest.raises(ParseError, match="there is no such file"):
        read_text(file)
    with pytest.raises(ParseError, match="it is a folder"):
        read_text(file.parent)


def test_a_file_past_the_limit_is_refused(file):
    file.write_text("x" * 11)
    assert read_text(file, limit=11) == "x" * 11
    with pytest.raises(LimitError, match="limit of 10 bytes"):
        read_text(file, limit=10)


@pytest.mark.parametrize(("failure", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, DomainError)])
def test_a_write_that_is_cut_short_leaves_only_the_old_file(file, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    file.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(file, "new")
    assert file.read_text() == "old"
    assert list(file.parent.iterdir()) == [file]


def test_writing_keeps_links_and_permissions(file):
    file.write_text("old")
    file.chmod(0o600)
    link = file.with_name("link.toml")
    link.symlink_to(file)
    write_atomically(link, TEXT)
    assert link.is_symlink()
    assert file.read_text("utf-8") == TEXT
    assert stat.S_IMODE(file.stat().st_mode) == 0o600


@pytest.mark.parametrize("attempt", [require_writable, lambda path: write_atomically(path, "text")])
def test_a_place_that_cannot_be_written_is_named(tmp_path, attempt):
    with pytest.raises(DomainError, match="there is no folder"):
        attempt(tmp_path / "absent" / "model.toml")
    with pytest.raises(DomainError, match="it is a folder"):
        attempt(tmp_path)
