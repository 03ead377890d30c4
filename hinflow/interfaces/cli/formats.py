"""The formats of a result, and the check of where it is to go."""

import os
import stat
from enum import StrEnum
from pathlib import Path

from hinflow.errors import InputError


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    PARQUET = "parquet"


def chosen_format(asked: Format | None, out: Path | None) -> Format:
    """Settle the format, and refuse a bad destination before any work is done."""
    ending = out.suffix.removeprefix(".").lower() if out else ""
    chosen = asked or (Format(ending) if ending in tuple(Format) else Format.TABLE)
    if chosen is Format.PARQUET and out is None:
        raise InputError("--format parquet needs --out FILE.")
    if out is not None:
        _check_writable(out)
    return chosen


def disk_folder(out: Path | None) -> Path | None:
    """The folder that will hold the result; None if it goes to stdout, a pipe or a device."""
    return None if out is None or (out.exists() and not out.is_file()) else out.resolve().parent


def _check_writable(out: Path) -> None:
    try:
        if stat.S_ISDIR(out.stat().st_mode):
            raise InputError(f"--out {out}: this is a folder; name a file.")
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        raise InputError(f"--out {out}: {error.strerror}.") from None
    folder = disk_folder(out)
    if folder and not folder.is_dir():
        raise InputError(f"--out {out}: the folder {folder} does not exist.")
    for place in (folder, out):
        if place and place.exists() and not os.access(place, os.W_OK):
            raise InputError(f"--out {out}: you may not write to {place}.")
