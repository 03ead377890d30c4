"""The stages of `hinflow_rdf` that are not Spark jobs."""

from pathlib import Path

import msgspec

from hinflow.analyses.rules.settings import ConfiguredMining, RuleSettings, checked
from hinflow.base.io.encoding import reading_as
from hinflow.errors import InputError
from hinflow.pipeline.runs.run import Run, emptied
from hinflow.pipeline.settings import anchored


class _Form(msgspec.Struct, frozen=True):
    files: tuple[str, ...] | None = None
    types: str | None = None
    skip_bad_lines: bool = False
    max_atoms: int = 3
    min_head_coverage: float = 0.01
    min_pca: float = 0.1
    min_head_size: int = 100
    encoding: str | None = None


def read_triples(run: Run) -> str:
    """Checks the form, and reads the files into tables."""
    from hinflow.sources.rdf.staged_triples import check, stage_triples

    form = run.form("hinflow_rdf", _Form)
    files = [Path(anchored(file.strip(), run.home.root)) for file in form.files or () if file.strip()]
    if not files:
        raise InputError("Name at least one file of triples in the form.")
    types = Path(anchored(form.types, run.home.root)) if form.types else None
    run.record.update_header(sources=tuple(map(str, files)))
    run.keep("rule_settings", _rule_settings(run.settings.rules, form))
    with reading_as(form.encoding or None):
        check(files, types)
        out = emptied(run.record.folder / "results" / "triples")
        staged = stage_triples(files, out, types, form.skip_bad_lines)
    return f"{staged.triples:,} triples, {staged.entities:,} entities, {staged.predicates:,} predicates"


def _rule_settings(configured: RuleSettings, form: _Form) -> RuleSettings:
    mining = msgspec.structs.asdict(configured.mining)
    chosen = {name: value for name, value in msgspec.structs.asdict(form).items() if name in mining}
    return RuleSettings(checked(ConfiguredMining, **mining | chosen), configured.inference)
