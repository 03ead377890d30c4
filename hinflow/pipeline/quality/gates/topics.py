"""The topics are coherent and spread out, and the papers are tagged. Needs `output`."""

from hinflow.analyses.topics.summary import TopicSummary
from hinflow.graph.network import Network
from hinflow.graph.network.declarations import TOPIC_TABLES
from hinflow.pipeline.quality.audit import Audit, Table
from hinflow.pipeline.quality.checks.snapshot_structure import check_network

_LEADING_SHARE = 0.01
_ENOUGH_PAPERS = 200
# Two words that never meet score -1, and in a small corpus many good pairs never do.
_ENOUGH_FOR_COHERENCE = 5_000
_RETRAIN = "Train the topics again, with fewer topics, more sweeps or more stop words."


def inspect(audit: Audit) -> None:
    summary = audit.summary(TopicSummary)
    audit.partial = True
    audit.origins = audit.evidence.network.location / "origins" if audit.evidence.network else None
    tables = check_network(audit, Network(audit.output / "tagged"))
    # The other tables hold only ids, or nothing.
    audit.tables[:] = [table for table in audit.tables if table.name in TOPIC_TABLES]
    papers, topics, tags, words = map(
        tables.get, ("vertices/Paper", "vertices/Topic", "links/PT", "links/TW")
    )
    if not (papers and topics and tags and words):
        return
    audit.equal("holds every paper that was considered", papers.name, papers.rows, summary.papers)
    audit.equal("holds every topic of the model", topics.name, topics.rows, len(summary.topics))
    if summary.status == "skipped":
        return
    for links in (tags, words):
        audit.forbid(
            "each source's weights are given, and add up to at most 1",
            links,
            f"SELECT source, sum(weight) AS weight FROM {links} GROUP BY source "
            "HAVING sum(weight) > 1.000001 OR count(weight) < count(*)",
        )
    audit.forbid("every topic has words", topics, f"FROM {topics} t ANTI JOIN {words} w ON w.source = t.id")
    _check_coverage(audit, summary, papers, tags)
    _check_spread(audit, summary, tags)
    _check_coherence(audit, summary)
    advice = [{"advice": sentence} for sentence in summary.advice]
    audit.none_of(
        "the model suits these papers", "model", advice, advice=" ".join(summary.advice), severity="warning"
    )


def _is_decisive(summary: TopicSummary) -> bool:
    """A stored model has passed this gate before, and a small corpus can give no good one."""
    return summary.status == "trained" and not summary.provisional and summary.papers >= _ENOUGH_PAPERS


def _check_coverage(audit: Audit, summary: TopicSummary, papers: Table, tags: Table) -> None:
    (tagged,) = audit.figures(f"SELECT count(DISTINCT source_index) FROM {tags}")
    audit.equal("tags as many papers as its stage counted", tags.name, tagged, summary.tagged)
    if (research := papers.rows - summary.front_matter) <= 0:
        return
    untagged = f"SELECT id FROM {papers} p ANTI JOIN {tags} t ON t.source = p.id"
    audit.record(
        name="coverage: most papers get a topic",
        table=tags.name,
        value=tagged / research,
        minimum=audit.settings.min_coverage,
        observed=f"{tagged:,} of {research:,} papers ({tagged / research:.1%})",
        expected=f"at least {audit.settings.min_coverage:.0%}",
        advice="Look at the titles of these papers. If they have no usable text, lower `gates.min_coverage`.",
        severity="critical" if _is_decisive(summary) else "warning",
        sample=audit.sample(untagged, "id"),
    )


def _check_spread(audit: Audit, summary: TopicSummary, tags: Table) -> None:
    shares = [topic.training_share for topic in summary.topics]
    if summary.status == "trained":
        # It has tagged the whole graph, so the links themselves can be asked.
        leaders = f"SELECT arg_max(target_index, weight) AS topic FROM {tags} GROUP BY source_index"
        led = audit.db.execute(f"SELECT count(*) FROM ({leaders}) GROUP BY topic").fetchall()
        shares = [count / max(summary.tagged, 1) for (count,) in led]
    topics = max(len(summary.topics), 1)
    # With hundreds of topics, not even an even spread gives each 1%.
    least = min(_LEADING_SHARE, 0.3 / topics)
    leading = sum(share >= least for share in shares)
    audit.record(
        name="collapse: papers are spread over the topics",
        table="model",
        value=leading / topics,
        minimum=audit.settings.min_leading_topics,
        observed=f"{leading} of {topics} topics that each lead {least:.2%} of papers",
        expected=f"at least {audit.settings.min_leading_topics:.0%} of the topics",
        advice=_RETRAIN,
        severity="critical" if _is_decisive(summary) else "warning",
    )


def _check_coherence(audit: Audit, summary: TopicSummary) -> None:
    titles_only = (summary.training_with_abstracts or 0) < 0.5
    small = summary.training_papers < _ENOUGH_FOR_COHERENCE
    advice = "A small corpus scores low. Add papers, then train the topics again." if small else _RETRAIN
    npmi = -1.0 if summary.npmi is None else summary.npmi
    weakest = sorted(summary.topics, key=lambda topic: topic.npmi)[:5]
    rows = [{"topic": topic.id, "npmi": topic.npmi, "words": list(topic.words)} for topic in weakest]
    audit.record(
        name="coherence: a topic's top words occur together",
        table="model",
        value=npmi,
        minimum=audit.settings.min_coherence,
        observed=f"a mean NPMI of {npmi:.3f}",
        expected=f"at least {audit.settings.min_coherence:g}",
        advice="Most papers have no abstract, and titles alone score low." if titles_only else advice,
        severity="critical" if _is_decisive(summary) and not (titles_only or small) else "warning",
        sample=audit.traced(rows, None),
    )
