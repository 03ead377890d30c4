"""How the home's caches name their entries, and when they remove them."""

import hashlib
import math
import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hinflow.graph.network.leases import remove_unless_held

_DAY = 24 * 3600


def cache_key(*facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Cache:
    """A folder of entries that can be made again. A new entry evicts those beyond the limits."""

    folder: Path
    idle_days: float = 30
    most_entries: float = math.inf
    largest_spare: float = math.inf
    """In bytes. A larger entry stays only until the next one is made."""

    def entry(self, subject: str, *state: object) -> Path:
        """The folder for `subject`, which is a key or a digest. If it is missing, the caller makes it.

        `state` is all else that its content depends on. The subject's earlier states are evicted.
        """
        entry = self.folder / (f"{subject}-{cache_key(*state)}" if state else subject)
        with suppress(OSError):
            if entry.exists():
                os.utime(entry)
            else:
                self._make_room(entry, subject)
        return entry

    def _make_room(self, entry: Path, subject: str) -> None:
        entries = 1
        for other in sorted(set(self.folder.iterdir()) - {entry}, key=os.path.getmtime, reverse=True):
            with suppress(OSError):
                idle_days = (time.time() - other.stat().st_mtime) / _DAY
                if other.is_file():
                    if idle_days > self.idle_days:
                        other.unlink()
                elif other.name.startswith("."):
                    # A hidden folder is work under way, or else what a crash left.
                    if idle_days > 1:
                        remove_unless_held(other)
                elif (
                    other.name.startswith(subject)
                    or idle_days > self.idle_days
                    or entries >= self.most_entries
                    or sum(file.stat().st_size for file in other.rglob("*")) > self.largest_spare
                ):
                    remove_unless_held(other)
                else:
                    entries += 1
