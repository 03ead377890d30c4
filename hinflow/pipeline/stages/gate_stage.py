"""Shows each gate what its stage made, and stops the run on a critical failure."""

from collections.abc import Callable

from hinflow.analyses.rules.settings import RuleSettings
from hinflow.base.io.location import Location
from hinflow.errors import GateError
from hinflow.graph.network import Network
from hinflow.graph.network.manifest import MANIFEST
from hinflow.interfaces.questions.declaration import opened
from hinflow.pipeline.quality.gates import Evidence, run_gate
from hinflow.pipeline.runs.run import Run, Skip
from hinflow.pipeline.stages.graph_writes import Fetched, rows_due
from hinflow.pipeline.stages.ingest_request import request_of
from hinflow.pipeline.stages.stage_table import STAGES


def gate(stage: str) -> Callable[[Run], str]:
    def judge(run: Run) -> str:
        """The report lists each check, with sample rows and advice for those that fail."""
        run.follow(stage)
        return judged(run, stage)

    return judge


def judged(run: Run, stage: str) -> str:
    declared = STAGES[stage].gate
    assert declared
    verdict = run_gate(declared.name, evidence_of(run, stage), run.settings.gates, run.record.gates)
    if not verdict.passed:
        raise GateError(str(verdict))
    warned = f"; warnings: {len(verdict.warnings)}" if verdict.warnings else ""
    return f"{len(verdict.checks)} checks{warned}"


def evidence_of(run: Run, stage: str) -> Evidence:
    record, settings = run.record, run.settings
    match stage:
        case "parse":
            if not run.kept("fetched", Fetched).files:
                raise Skip("no source is read")
            return Evidence(output=Location.of(record.batch))
        case "resolve":
            published = run.graph.published().snapshot
            return Evidence(
                output=Location.of(record.resolved),
                network=Network(published) if published else None,
                # A dry run is how a user looks at the change before accepting it.
                accept_changes=run.is_ticked("accept_changes") or request_of(run).dry_run,
            )
        case "compare":
            is_load = request_of(run).action == "load"
            return Evidence(
                output=Location.of(record.changes),
                accept_changes=run.is_ticked("accept_changes") or not is_load,
            )
        case "load":
            if (batch := rows_due(run)) is None:
                raise Skip("no source was loaded")
            run.transaction.entry_of(record)
            return Evidence(network=batch, server=run.server, ledger=run.transaction.ledger)
        case "tag_topics":
            return Evidence(output=Location.of(record.topics), network=rows_due(run))
        case "export":
            # Whoever takes rows back has been shown them, and has agreed.
            previous = run.graph.published().snapshot if request_of(run).action == "load" else None
            return Evidence(
                output=Location.of(record.folder / "snapshot"),
                network=rows_due(run),
                server=run.server,
                ledger=run.transaction.ledger,
                previous=Location.of(previous) if previous else None,
                renamed=Location.of(renamed)
                if (renamed := record.changes / "renamed.parquet").exists()
                else None,
                accept_changes=run.is_ticked("accept_changes"),
            )
        case "read_triples":
            return Evidence(output=record.results / "triples")
        case "infer_facts":
            mined, triples = record.results / "rules", record.results / "triples"
            return Evidence(
                output=mined, triples=triples, stage_settings=run.kept("rule_settings", RuleSettings)
            )
        case "answer_question":
            form = run.kept("forms/hinflow_query", dict)
            paths = (value for name, value in form.items() if name.endswith(("_path", "_break_ties")))
            return Evidence(output=record.results / "answer", network=opened(run.network, *paths))
    declared = STAGES[stage]
    assert declared.gate
    job, stage_settings = declared.gate.name, getattr(settings, declared.section)
    last_good = _if_whole(run.graph.published().results)
    return Evidence(
        output=record.results / job,
        network=run.network,
        stage_settings=stage_settings,
        previous=last_good and last_good / job,
        accept_changes=run.is_ticked("accept_changes"),
    )


def _if_whole(published: str | None) -> Location | None:
    return Location.of(published) if published and (Location.of(published) / MANIFEST).exists() else None
