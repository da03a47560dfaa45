"""Read and write whole files, with errors that name the path."""

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from gzip import GzipFile
from io import BytesIO
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from .._errors import InputError

PathLike = str | os.PathLike[str]
MAX_BYTES = 2**30  # a larger file would not fit in memory as cells
_PIECE = 2**20  # read at once; a read reserves all that it asks for
_GZIP = b"\x1f\x8b"


def read_bytes(path: PathLike) -> bytes:
    """Return a file's content."""
    pieces: list[bytes] = []
    try:
        with as_path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            read = 0  # a pipe tells no size
            while max(size, read) <= MAX_BYTES:
                piece = file.read(_PIECE)
                if not piece:
                    break
                pieces.append(piece)
                read += len(piece)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if max(size, read) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 2**20} MiB")
    return b"".join(pieces)


def unpacked(content: bytes, path: PathLike) -> bytes:
    """Return the content of a gzipped file, and any other as it is."""
    if not content.startswith(_GZIP):
        return content
    pieces = []
    try:
        with GzipFile(fileobj=BytesIO(content)) as file:
            while piece := file.read(_PIECE):
                pieces.append(piece)
                if len(pieces) * _PIECE > MAX_BYTES:
                    raise InputError(f"{path} unpacks to more than the limit of {MAX_BYTES // 2**20} MiB")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot unpack {path}: {error}") from None
    return b"".join(pieces)


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Write a draft that replaces a file in one step, so that a failure leaves the old one whole."""
    target = Path(os.path.realpath(as_path(path)))
    draft = target.parent / f".{uuid4().hex}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):  # it is gone, or was never made
            draft.unlink()


def as_path(path: PathLike) -> Path:
    """Return a path, with ~ as the home folder only where it is one."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"path must be a file name, not {path!r:.40}")
    return Path(path if os.path.lexists(path) and str(path) != "~" else os.path.expanduser(path))
