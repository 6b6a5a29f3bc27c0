"""Text in and out of files: any common encoding in, and writes that fail without harm."""

import codecs
import errno
import gzip
import io
import os
import shutil
import uuid
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from .._support.errors import InvalidValue

LONGEST_LINE = 2**24
_INVISIBLE = dict.fromkeys(map(ord, "\u00a0\u202f\u2009\u3000"), " ") | dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, marked or not, or else from a one-byte code page."""
    encoding = _encoding(data)
    try:
        return data.decode(encoding, errors="strict" if encoding == "utf-8-sig" else "replace")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")  # Code pages agree on ASCII, which numbers and keys use.


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 2 * data[:400].count(0) > len(data[:400]) + 2:
        return "utf-32-le" if data[3:400:4].count(0) > data[0:400:4].count(0) else "utf-32-be"
    if 4 * data[:400].count(0) > len(data[:400]):
        return "utf-16-le" if data[1:400:2].count(0) > data[0:400:2].count(0) else "utf-16-be"
    return "utf-8-sig"


def visible(text: str) -> str:
    """With odd spaces as plain ones, and without the characters that have no width."""
    return text if text.isascii() and "\x1a" not in text else text.translate(_INVISIBLE)


class Peeked(io.RawIOBase):
    """A stream whose `head` has been read, to see what it holds. It still gives all of its bytes, out of any gzip."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream: Any = stream
        self._held = stream.read(2**16)
        if self._held.startswith(b"\x1f\x8b"):
            packed = Peeked.__new__(Peeked)
            packed._stream, packed._held = stream, self._held
            self._stream = gzip.GzipFile(fileobj=io.BufferedReader(packed))
            self._held = self._more(2**16)
        self.first_bytes = self._held[:16]
        self._encoding, self.head = _encoding(self._held), visible(decode(self._held))

    def _more(self, size: int) -> bytes:
        try:
            return self._stream.read(size)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InvalidValue(f"the input is not a whole gzip file: {error}") from None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, self._held = self._held[: len(buffer)] or self._more(len(buffer)), self._held[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Those that are not blank, stripped and with their numbers."""
        text = io.TextIOWrapper(io.BufferedReader(self), self._encoding, "replace")
        for number, line in enumerate(iter(partial(text.readline, LONGEST_LINE), ""), 1):
            if len(line) == LONGEST_LINE:
                raise InvalidValue(f"line {number} is over the limit of {LONGEST_LINE:,} characters")
            if line := visible(line).strip():
                yield number, line


def require_folder(path: Path) -> None:
    """Raise now, before the work, if `path` plainly cannot be written."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder; give a file's name", str(path))
    if not path.resolve().parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", str(path))


def write_whole(path: Path, text: str) -> None:
    """Write beside `path`, then move into place in one step."""
    if path.exists() and not path.is_file():
        path.write_text(text, encoding="utf-8")  # A pipe or device must not be replaced.
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}.part")
    try:
        with draft.open("x", encoding="utf-8", newline="") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
