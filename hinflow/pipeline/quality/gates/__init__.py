"""The gates. Each is a module of this package with a function `inspect(audit)`, found by its name."""

import gc
import pkgutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path

from hinflow.errors import InputError, did_you_mean
from hinflow.pipeline.quality.evidence import Evidence
from hinflow.pipeline.quality.settings import GateSettings
from hinflow.pipeline.quality.verdict import Verdict, write_verdict

__all__ = ["Evidence", "gate_names", "run_gate"]


def gate_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__)]


def run_gate(name: str, evidence: Evidence, settings: GateSettings, out: Path) -> Verdict:
    """Audit a stage's output, and write the verdict to `out/NAME.json`.

    Missing or damaged output is a failed check. A fault of Neo4j or of the machine is raised, since
    trying again may help.
    """
    if name not in gate_names():
        raise InputError(f"unknown gate {name!r}.{did_you_mean(name, gate_names())}")
    with _no_collection():
        from hinflow.base.runtime.sql import database
        from hinflow.pipeline.quality.audit import Audit
        from hinflow.pipeline.quality.gx.judge import decide, judge
        from hinflow.pipeline.quality.gx.user_validation import judge_users_expectations

    start = time.perf_counter()
    out.mkdir(parents=True, exist_ok=True)
    # A try that is cut short must not leave an earlier verdict beside its own validation result.
    (out / f"{name}.json").unlink(missing_ok=True)
    with database(spill_beside=out) as db:
        audit = Audit(evidence, settings, db)
        with audit.reading(name="the stage's output can be read"):
            import_module(f"{__name__}.{name}").inspect(audit)
        own = judge_users_expectations(audit)
    judgements = judge(name, audit.measurements, evidence.accept_changes) + own
    verdict = Verdict(
        gate=name,
        passed=decide(name, judgements, out),
        checks=tuple(judgement.check for judgement in judgements),
        created=datetime.now(UTC).isoformat(timespec="microseconds"),
        seconds=round(time.perf_counter() - start, 3),
    )
    write_verdict(out, verdict)
    return verdict


@contextmanager
def _no_collection() -> Iterator[None]:
    """Importing Great Expectations makes many objects that all stay, so a search for garbage is wasted."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
