"""Finds a Java that both Neo4j 5.26 and Spark 4 run on."""

import os
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path

from hinflow.errors import ServiceError

SUPPORTED = (17, 21)
_REMEDY = "Install Java 17 or 21 (on Debian: apt install openjdk-17-jre-headless), or point JAVA_HOME at one."


def find_java() -> str:
    """The `java` program under `JAVA_HOME`, or else on the PATH: the order in which Spark looks."""
    java_home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=str(Path(java_home, "bin")) if java_home else None)
    if java is None:
        place = f"under JAVA_HOME ({java_home})" if java_home else "on the PATH"
        raise ServiceError(f"Neo4j and Spark need Java, and there is none {place}. {_REMEDY}")
    release = _release(java)
    if release not in SUPPORTED:
        found = f"is Java {release}" if release else "does not run"
        raise ServiceError(f"{java} {found}, which Neo4j and Spark cannot use. {_REMEDY}")
    return java


@cache
def _release(java: str) -> int | None:
    banner = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    found = re.search(r'version "(?:1\.)?(\d+)', banner)
    return int(found[1]) if found else None
