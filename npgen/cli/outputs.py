"""Results on stdout and in files."""

import json
import math
import os
import re
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from .._errors import InputError
from ..fitting.result import Fit
from ..io.files import as_path, replacing
from ..io.saving import save
from ..varying.result import Varying
from .messages import say

if TYPE_CHECKING:
    import pandas as pd

Chunks = Callable[[], Iterator["pd.DataFrame"]]  # gives the same rows each time that it is called

# CSV would belie these names.
_UNWRITTEN = (".xls", ".xlsm", ".xlsb", ".ods", ".parquet", ".feather", ".gz", ".zip")
_SHEET_ROWS = 2**20 - 1  # the most that a sheet holds under its header
_PICTURES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")


def check_outputs(args: Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or would overwrite another of our files."""
    taken = {"the input": args.file} if args.file else {}
    for flag in ("plot", "save", "output"):
        path = getattr(args, flag, None)
        if path is None:
            continue
        for name, other in taken.items():
            if _same_file(as_path(path), as_path(other)):
                raise InputError(f"--{flag} {path} would overwrite {name}; choose another name")
        if not os.path.isdir(as_path(path).parent):
            raise InputError(f"--{flag} {path}: there is no such folder")
        taken[f"the file of --{flag}"] = path
    if args.plot is not None and Path(args.plot).suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {args.plot}: the name must end in one of {', '.join(_PICTURES)}")
    suffix = Path(getattr(args, "output", None) or "").suffix.lower()
    if suffix in _UNWRITTEN or (suffix == ".xlsx" and args.json):
        raise InputError(f"--output {args.output}: the rows can be written as .csv, .tsv, .xlsx or .json")
    if suffix == ".xlsx" and args.size > _SHEET_ROWS:
        raise InputError(f"a sheet holds {_SHEET_ROWS:,} rows, not {args.size:,}; write a .csv file")


def write_files(args: Namespace, fit: Fit | Varying, draw: Callable[[], Any]) -> None:
    """Save the fit and its picture, if the flags ask for them."""
    if args.save is not None:
        save(fit, args.save, include_sample=args.sample)
        say("", f"wrote {args.save}")
    if args.plot is not None:
        plt = _pyplot()
        figure = draw()
        with replacing(args.plot) as file:
            figure.savefig(file, format=Path(args.plot).suffix[1:].lower(), dpi=130)
        plt.close(figure)
        say("", f"wrote {args.plot}")


def write_rows(args: Namespace, chunks: Chunks) -> None:
    """Write rows a chunk at a time, in the format that the output's name stands for."""
    suffix = Path(args.output or "").suffix.lower()
    pieces = (
        _as_json(chunks)
        if args.json or suffix == ".json"
        else _as_csv(chunks, "\t" if suffix == ".tsv" else ",")
    )
    if args.output is None:
        for piece in pieces:
            _emit(piece)
        return
    with replacing(args.output) as file:
        if suffix == ".xlsx":
            _write_workbook(chunks, file)
        else:
            file.writelines(piece.encode() for piece in pieces)


def _as_csv(chunks: Chunks, delimiter: str) -> Iterator[str]:
    for i, chunk in enumerate(chunks()):
        if i == 0:
            yield delimiter.join(map(_as_text, chunk)) + "\n"
        yield chunk.to_csv(sep=delimiter, index=False, header=False, lineterminator="\n")


def _as_json(chunks: Chunks) -> Iterator[str]:
    for j, name in enumerate(next(chunks())):
        yield f"{'], ' if j else '{'}{json.dumps(str(name))}: ["
        for i, chunk in enumerate(chunks()):
            yield ", " * (i > 0) + json.dumps(chunk[name].tolist())[1:-1]
    yield "]}\n"


def _write_workbook(chunks: Chunks, file: BinaryIO) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("draws")
    for i, chunk in enumerate(chunks()):
        if i == 0:
            header = [WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", str(name))) for name in chunk]
            for cell in header:
                cell.data_type = "s"  # never a formula
            sheet.append(header)
        for row in chunk.to_numpy().tolist():
            sheet.append(row)
    book.save(file)


def _pyplot() -> Any:
    """Load Matplotlib with no screen, whatever backend a notebook has named in the environment."""
    named = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib.pyplot as plt
    finally:
        if named is not None:
            os.environ["MPLBACKEND"] = named
    plt.switch_backend("agg")
    return plt


def _same_file(first: Path, second: Path) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def show(args: Namespace, text: str, document: Callable[[], dict[str, Any]]) -> None:
    """Print a result as text or as JSON."""
    _emit((json.dumps(_plain(document()), indent=2, allow_nan=False) if args.json else text) + "\n")


def _emit(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"  # a console may lack the letters of a column's name
    print(text.encode(encoding, "backslashreplace").decode(encoding), end="")


def _plain(value: Any) -> Any:
    """Return what JSON can hold: lists for arrays, and null for a score that is missing or infinite."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _as_text(name: object) -> str:
    """Keep a spreadsheet from running a column's name as a formula, or from splitting it into one."""
    text = str(name)
    if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n")):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;|"]|[^\S ]| [-=+@]', text) else text
