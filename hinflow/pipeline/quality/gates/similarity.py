"""Similarity tables keep their measures' invariants, and a sample equals the definition.

Needs `output` and `network`.
"""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.metapath.notation import parse_path
from hinflow.analyses.similarity.summary import AnalysisSummary, Summary
from hinflow.base.runtime.threads import in_threads
from hinflow.graph.network.declarations import declared_tables
from hinflow.pipeline.quality.audit import Audit, Table
from hinflow.pipeline.quality.checks.declared_columns import check_table
from hinflow.pipeline.quality.checks.drift import check_results
from hinflow.pipeline.quality.checks.sound_lists import are_sound_lists
from hinflow.pipeline.quality.reference.path_scores import Scores, instances_by_source, scoring, step_matrices
from hinflow.pipeline.quality.reference.simple_path_scores import dwpc_scores

_TOLERANCE = 1e-6
_AT_ONCE = 2
"""Each source takes a few numbers for every vertex."""


def inspect(audit: Audit) -> None:
    summary = audit.summary(Summary)
    done = {analysis.name for analysis in summary.analyses} | summary.skipped.keys()
    audit.all_done(
        [analysis.name for analysis in getattr(audit.evidence.stage_settings, "analyses", ())], done
    )
    for analysis in summary.analyses:
        name, folder = f"similarity/{analysis.name}", audit.output / analysis.name
        in_order = cache(partial(are_sound_lists, folder, ties_by_id=not analysis.break_ties))
        if table := check_table(
            audit, declared_tables()["similarity"], folder, analysis.rows, name, is_keyed=in_order
        ):
            with audit.reading(name):
                check_analysis(audit, analysis, table, in_order())
    check_results(audit, Summary, lambda run: {f"similarity/{one.name}": one.rows for one in run.analyses})


def check_analysis(audit: Audit, analysis: AnalysisSummary, table: Table, in_order: bool = False) -> None:
    _check_laws(audit, analysis, table, in_order)
    _check_sample(audit, analysis, table)


def _pairs_are_sound(audit: Audit, analysis: AnalysisSummary, table: Table) -> bool:
    """One grouping by a hash of the unordered pair shows the symmetry of an otherwise sound table.

    It takes far less time and memory than the joins on ids that find a faulty table's exceptions. A row too
    weak for its target's list is left out: if that list has the pair after all, its row stands alone.
    """
    rows = "SELECT hash(source) AS s, hash(target) AS t, score"
    bar = f"coalesce(worst, {analysis.threshold!r})"
    lasts = f"SELECT hash(source) AS t, score AS worst FROM {table} WHERE rank = {analysis.top}"
    (faults,) = audit.figures(
        f"""SELECT count(*) FROM (
            SELECT 1 FROM ({rows} FROM {table}) LEFT JOIN ({lasts}) USING (t)
            WHERE score >= {bar} * {1 - 4 * _TOLERANCE} GROUP BY xor(s, t)
            HAVING (CASE count(*)
                WHEN 1 THEN NOT bool_or(score > {bar} * {1 + _TOLERANCE})
                WHEN 2 THEN abs(sum(if(s < t, score, -score))) < {_TOLERANCE} * min(score)
            END) IS NOT TRUE
        )"""
    )
    return not faults


def _check_laws(audit: Audit, analysis: AnalysisSummary, table: Table, in_order: bool) -> None:
    invariants = {"score is above 0": "score > 0"}
    if analysis.bounded:
        invariants["score is at most 1"] = f"score <= {1 + _TOLERANCE}"
    if analysis.threshold:
        invariants[f"score reaches the threshold, {analysis.threshold:g}"] = (
            f"score >= {analysis.threshold * (1 - _TOLERANCE)!r}"
        )
    if analysis.top:
        invariants[f"rank is at most {analysis.top}"] = f"rank <= {analysis.top}"
    if analysis.source_type == analysis.target_type:
        invariants["no source is its own target"] = "source <> target"
    audit.require(table, invariants)
    by_id = "" if analysis.break_ties else "OR (score = lag(score) OVER () AND target < lag(target) OVER ())"
    audit.forbid(
        f"a source's ranks run 1, 2, … by falling score{by_id and ', then by target id'}",
        table,
        f"FROM {table} QUALIFY CASE WHEN source = lag(source) OVER () THEN rank <> lag(rank) OVER () + 1 "
        f"OR score > lag(score) OVER () * {1 + _TOLERANCE} "
        f"{by_id} ELSE rank <> 1 END",
        holds=in_order,
    )
    (sources,) = audit.figures(f"SELECT count(*) FROM {table} WHERE rank = 1")
    audit.equal("has as many sources as its stage counted", table.name, sources, analysis.sources)
    for end, kind in (("source", analysis.source_type), ("target", analysis.target_type)):
        audit.forbid(
            f"every {end} is a vertex of type {kind}",
            table,
            f"FROM {table} s ANTI JOIN {audit.vertices(kind)} v ON v.id = s.{end}",
        )
    if analysis.symmetric and analysis.asked is None:
        is_lawful = not any(own.value for own in audit.measurements if own.table == table.name)
        paired = is_lawful and _pairs_are_sound(audit, analysis, table)
        audit.forbid(
            "symmetry: a pair scores the same from both sides", table, _asymmetric(analysis, table), paired
        )


def _asymmetric(analysis: AnalysisSummary, table: Table) -> str:
    """A pair may be absent from the other side only where better targets fill that side's list."""
    return (
        "SELECT s.source, s.target, s.score, back.score AS reverse_score "
        f"FROM {table} s LEFT JOIN {table} back ON back.source = s.target AND back.target = s.source "
        f"LEFT JOIN (FROM {table} WHERE rank = {analysis.top}) worst ON worst.source = s.target "
        f"WHERE CASE WHEN back.score IS NOT NULL THEN abs(back.score - s.score) > {_TOLERANCE} * s.score "
        f"ELSE s.score > coalesce(worst.score, {analysis.threshold!r}) * {1 + _TOLERANCE} END"
    )


def _check_sample(audit: Audit, analysis: AnalysisSummary, table: Table) -> None:
    network = audit.network
    paths = {
        text: parse_path(text, network.schema) for text in (*analysis.paths, analysis.break_ties) if text
    }
    steps = {text: step_matrices(network, path, analysis.weighted) for text, path in paths.items()}
    # Drawn from the network, not from the table, so that a source whose rows were lost can be drawn.
    connected = np.flatnonzero(sum(instances_by_source(steps[text]) for text in analysis.paths))
    if analysis.asked is not None:
        query = f'SELECT "index" FROM {audit.vertices(analysis.source_type)} WHERE id IN ? ORDER BY 1'
        connected = audit.db.execute(query, [list(analysis.asked)]).fetchnumpy()["index"]
    sources = audit.random().permutation(connected)[: audit.settings.recomputed]
    # By their ids, so that the statistics of the parts spare most of the table.
    asked = network.ids(analysis.source_type).take(as_arrow(sources)).to_pylist()
    rows = f"(FROM {table} WHERE source IN ({', '.join('?' * len(asked)) or 'NULL'}))"
    listed = audit.db.execute(
        f'SELECT a."index" AS source, b."index" AS target, score FROM {rows} s '
        f"JOIN {audit.vertices(analysis.source_type)} a ON a.id = s.source "
        f"JOIN {audit.vertices(analysis.target_type)} b ON b.id = s.target ORDER BY rank",
        asked,
    ).fetchnumpy()
    same_type = analysis.source_type == analysis.target_type
    wanted = np.union1d(listed["target"], sources if same_type else []).astype(np.int64)

    def definition(text: str) -> Scores | None:
        if analysis.damping is None:
            return scoring(analysis.measure, steps[text], wanted)
        return dwpc_scores(steps[text], [at.vertex_type for at in paths[text].positions], analysis.damping)

    terms = [(definition(text), weight) for text, weight in analysis.paths.items()]
    second = definition(analysis.break_ties) if analysis.break_ties else None
    if not all(scores for scores, _ in terms):
        return

    def faults(source: int) -> list[dict[str, Any]]:
        expected = np.sum([weight * scores(source) for scores, weight in terms if scores], axis=0)
        if same_type:
            expected[source] = 0
        own = listed["source"] == source
        found = [*_differences(analysis, source, expected, listed["target"][own], listed["score"][own])]
        if second:
            found += _misbroken_ties(source, expected, second(source), listed["target"][own])
        return found

    wrong = [row for found in in_threads(faults, sources.tolist(), _AT_ONCE) for row in found]
    for end, kind in (("source", analysis.source_type), ("target", analysis.target_type)) if wrong else ():
        ids = network.ids(kind)
        for row in wrong:
            row[end] = ids[row[end]].as_py()
    audit.none_of(f"a sample of {len(sources)} sources, computed again, agrees", table.name, wrong)


def _differences(
    analysis: AnalysisSummary, source: int, expected: np.ndarray, targets: np.ndarray, scores: np.ndarray
) -> Iterator[dict[str, Any]]:
    """The listed targets whose scores are wrong, and the best one that should be listed and is not."""
    for row in np.flatnonzero(~np.isclose(scores, expected[targets], rtol=_TOLERANCE, atol=0)):
        target = int(targets[row])
        yield {
            "source": source,
            "target": target,
            "score": float(scores[row]),
            "recomputed": float(expected[target]),
        }
    others = np.nan_to_num(expected)
    others[targets] = 0
    best = int(others.argmax())
    bar = scores.min() if 0 < analysis.top <= len(scores) else analysis.threshold
    if others[best] > bar * (1 + _TOLERANCE):
        yield {"source": source, "target": best, "score": None, "recomputed": float(others[best])}


def _misbroken_ties(
    source: int, expected: np.ndarray, seconds: np.ndarray, targets: np.ndarray
) -> Iterator[dict[str, Any]]:
    """The listed targets that stand before an equal one whose second score is higher."""
    later = np.nan_to_num(seconds)
    for target in targets[:100].tolist():
        later[target] = 0
        rivals = np.abs(expected - expected[target]) <= 1e-12 * expected[target]
        if (best := float(later[rivals].max(initial=0))) > (own := float(seconds[target])) * (1 + _TOLERANCE):
            yield {
                "source": source,
                "target": target,
                "second score": own,
                "of a later one": best,
            }
