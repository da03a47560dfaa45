"""Read and write whole files, with errors that name the path."""

import os
from pathlib import Path
from uuid import uuid4

from .._errors import InputError

PathLike = str | os.PathLike[str]
MAX_BYTES = 2**30


def read_bytes(path: PathLike) -> bytes:
    """Return a file's content."""
    try:
        with _as_path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 2**20} MiB")
    return content


def write_atomically(path: PathLike, content: bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one whole."""
    target = _as_path(path).resolve()
    draft = target.parent / f".{uuid4().hex}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()


def _as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not a {type(path).__name__}")
    return Path(path).expanduser()
