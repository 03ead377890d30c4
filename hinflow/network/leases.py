"""Keeps a local snapshot from being removed while some process has it open."""

import fcntl
import os
import shutil
import weakref
from contextlib import ExitStack, suppress
from pathlib import Path

from hinflow.network.manifest import MANIFEST


def hold(snapshot: Path, holder: object) -> None:
    """Share a lock on the manifest for as long as `holder` lives, where the file system has locks."""
    with suppress(OSError):
        descriptor = os.open(snapshot / MANIFEST, os.O_RDONLY)
        weakref.finalize(holder, os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_SH)


def remove_unless_held(snapshot: Path) -> bool:
    """Whether the folder is gone. The manifest goes first, so what a crash leaves is no snapshot."""
    with ExitStack() as stack:
        with suppress(FileNotFoundError):
            manifest = stack.enter_context((snapshot / MANIFEST).open("rb"))
            try:
                fcntl.flock(manifest, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return False
            except OSError:
                pass
            (snapshot / MANIFEST).unlink()
        shutil.rmtree(snapshot, ignore_errors=True)
    return True
