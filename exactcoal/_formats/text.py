"""Text in and out of files: any common encoding in, and writes that fail without harm."""

import codecs
import errno
import os
import shutil
import uuid
from pathlib import Path


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, marked or not, or else from a one-byte code page."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 2 * data[:400].count(0) > len(data[:400]) + 2:
        encoding = "utf-32-le" if data[3:400:4].count(0) > data[0:400:4].count(0) else "utf-32-be"
    elif 4 * data[:400].count(0) > len(data[:400]):
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[0:400:2].count(0) else "utf-16-be"
    else:
        try:
            return data.decode("utf-8-sig")
        except UnicodeDecodeError:
            encoding = "cp1252"  # Code pages agree on ASCII, which is all that numbers and keys use.
    return data.decode(encoding, errors="replace")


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
