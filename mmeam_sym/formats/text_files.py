"""Reading text files as people save them, and writing them whole or not at all."""

import codecs
import os
import secrets
import shutil
import warnings
from pathlib import Path
from typing import TypeAlias

from mmeam_sym.errors import DomainError, LimitError, ModelWarning, ParseError

PathLike: TypeAlias = str | os.PathLike[str]

MAX_FILE_BYTES = 200_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook, a Word document or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook or a Word document",
    b"%PDF-": "a PDF document",
    b"\x1f\x8b": "a gzip archive",
    b"{\\rtf": "a rich text document",
}
_CHUNK_BYTES = 1 << 20


def read_text(path: PathLike, limit: int = MAX_FILE_BYTES) -> str:
    """The text of a file of at most `limit` bytes, with no byte-order mark and with `\\n` for every line end.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252, with a warning, since a file does
    not say which code page it is in.
    """
    file = _checked_path(path)
    content = bytearray()
    try:
        with file.open("rb") as stream:
            # A pipe has no size to ask for, so the limit is also held while reading.
            size = os.fstat(stream.fileno()).st_size
            while max(size, len(content)) <= limit and (chunk := stream.read(_CHUNK_BYTES)):
                content += chunk
    except OSError as error:
        raise ParseError(f"{file} cannot be read: {_reason(error, file)}.") from None
    if max(size, len(content)) > limit:
        raise LimitError(f"{file} is larger than the limit of {limit:,} bytes.")
    text = _decoded(bytes(content), file)
    # Control-Z is the end-of-file mark of DOS, which some Windows tools still append.
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def write_atomically(path: PathLike, text: str | bytes) -> None:
    """Write `text` as UTF-8, so that an error or an interrupt leaves the file as it was."""
    file = _checked_path(path)
    content = text.encode() if isinstance(text, str) else text
    try:
        if file.exists() and not file.is_file():
            file.write_bytes(content)  # A pipe or a device must not be replaced by a file.
        else:
            _replace(Path(os.path.realpath(file)), content)
    except OSError as error:
        raise DomainError(f"{file} cannot be written: {_reason(error, file)}.") from None


def require_writable(path: PathLike) -> None:
    """Refuse, before any long work, a place to which its result could not be written."""
    file = _checked_path(path)
    if os.path.isdir(file) or not os.path.isdir(file.parent):
        raise DomainError(f"{file} cannot be written: {_reason(FileNotFoundError(), file)}.")
    if not os.access(file if os.path.exists(file) else file.parent, os.W_OK):
        raise DomainError(f"{file} cannot be written: permission denied.")


def _replace(target: Path, content: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(None, "it is read-only")
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _checked_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise DomainError(f"the path of a file is needed, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))


def _reason(error: OSError, file: Path) -> str:
    if os.path.isdir(file):
        return "it is a folder"
    if isinstance(error, FileNotFoundError):
        return "there is no such file" if os.path.isdir(file.parent) else f"there is no folder {file.parent}"
    return (error.strerror or str(error)).lower()


def _decoded(content: bytes, file: Path) -> str:
    for start, kind in _NOT_TEXT.items():
        if content.startswith(start):
            raise ParseError(f"{file} is {kind}; save it as plain text.")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ParseError(f"{file} begins as {encoding.upper()} but is damaged at byte {error.start}.") from None
        return _from_code_page(content, file, error.start)
    if "\0" in text:
        raise ParseError(f"{file} is not a text file.")
    return text


def _unmarked_utf16(content: bytes) -> str | None:
    """Text that is mostly ASCII has, in UTF-16, a zero in every other byte."""
    even, odd = content[0:2000:2], content[1:2000:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return name
    return None


def _from_code_page(content: bytes, file: Path, position: int) -> str:
    if b"\0" in content:
        raise ParseError(f"{file} is not a text file.")
    line = content.count(b"\n", 0, position) + 1
    as_utf8 = content.decode("utf-8", "replace")
    damaged, accented = as_utf8.count("\ufffd"), len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
    if accented > 2 * damaged:
        raise ParseError(f"{file} is UTF-8 but for a stray byte on line {line}; retype that character.")
    try:
        text = content.decode("cp1252")
    except UnicodeDecodeError:
        raise ParseError(f"line {line} of {file} is neither UTF-8 nor Windows-1252; save the file as UTF-8.") from None
    warnings.warn(
        f"{file} is not UTF-8, so it was read as Windows-1252, which gives {text[position]!r} on line {line}; "
        "if that is wrong, save it as UTF-8.",
        ModelWarning,
        stacklevel=4,
    )
    return text
