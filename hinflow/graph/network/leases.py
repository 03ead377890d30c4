"""Keeps a local snapshot from being removed while some process has it open."""

import errno
import fcntl
import os
import shutil
import weakref
from contextlib import ExitStack, suppress
from pathlib import Path

from hinflow.graph.network.manifest import MANIFEST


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
            # NFS gives an exclusive lock only on a file that is open for writing.
            mode = "r+b" if os.access(snapshot / MANIFEST, os.W_OK) else "rb"
            manifest = stack.enter_context((snapshot / MANIFEST).open(mode))
            try:
                fcntl.flock(manifest, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                # Only where there are no locks at all can nobody be holding one.
                if error.errno not in (errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS):
                    return False
            (snapshot / MANIFEST).unlink()
        shutil.rmtree(snapshot, ignore_errors=True)
    return True
