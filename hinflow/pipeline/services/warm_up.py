"""Does a machine's once-only work on a spare core, while its first run starts Airflow and loads Neo4j.

Nothing waits for it or depends on it: a stage compiles or downloads whatever it finds missing.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hinflow import __version__
from hinflow.base.jvm.maven import jars
from hinflow.base.runtime import machine
from hinflow.base.runtime.folders import shared_cache
from hinflow.base.state.home import OWNER_VARIABLE, Home
from hinflow.pipeline.settings import read_settings

_PAPERS = 400


@contextmanager
def warming(home: Home) -> Iterator[None]:
    if _stamp().exists() or machine.cores() == 1:
        yield
        return
    with tempfile.TemporaryDirectory(prefix="hinflow-") as scratch:
        process = subprocess.Popen(
            [sys.executable, "-m", __name__, scratch],
            env=os.environ | {OWNER_VARIABLE: str(home.root), "HINFLOW_HOME": str(home.root)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        try:
            yield
        finally:
            process.kill()
            process.wait()


def compile_kernels(scratch: Path) -> None:
    """Take a tiny generated network through the analyses, which leaves their kernels in the cache."""
    import numpy as np

    import hinflow
    from hinflow.analyses.learning.trees import Trees
    from hinflow.analyses.recommender.question import RecommendQuestion
    from hinflow.analyses.topics.settings import TopicSettings
    from hinflow.analyses.topics.tag_papers import tag
    from hinflow.sources.settings import SourceSettings
    from hinflow.sources.stage_batch import stage

    dump, network = scratch / "generated.jsonl", scratch / "network"
    hinflow.generate(dump, _PAPERS)
    stage([dump], network, SourceSettings())
    tag(network / "vertices/Paper", scratch / "topics", TopicSettings(count=2, sweeps=1), scratch / "none")
    hinflow.rules.infer(network, min_pca=0.01, calibrate=True)
    for measure in ("pathsim", "avgsim"):
        hinflow.similar("APVPA", measure, network=network)
    question = RecommendQuestion(hinflow.open_network(network), "citations", home=Home(scratch))
    question.rows(question.recommender()).read_all()
    stump, row = Trees([[0]], [[0.0]], [[0.0] * 3]), np.zeros((1, 1))
    stump.scores(row), stump.contributions(row)
    hinflow.influence(hinflow.open_network(network).ids("Paper")[0].as_py(), network=network)


def _stamp() -> Path:
    """Kernels are cached for one copy of the source."""
    copy = hashlib.sha256(f"{__file__} {__version__} {sys.version}".encode()).hexdigest()[:16]
    return shared_cache() / "kernels" / f"warm-{copy}"


if __name__ == "__main__":
    if read_settings(Home.of()).neo4j.uri is None:
        threading.Thread(target=jars, args=["neo4j"]).start()
    compile_kernels(Path(sys.argv[1]))
    _stamp().parent.mkdir(parents=True, exist_ok=True)
    _stamp().touch()
