"""Each meta-path has a valid program that reads the path's links and lists its positions.

Needs `output` and `network`.
"""

from hinflow.analyses.datalog.language.check import check_program
from hinflow.analyses.datalog.language.source import Source
from hinflow.analyses.datalog.summary import PathSummary, Summary
from hinflow.analyses.metapath.notation import parse_pattern
from hinflow.pipeline.quality.audit import Audit


def inspect(audit: Audit) -> None:
    summary = audit.summary(Summary)
    asked = [path.name for path in getattr(audit.evidence.stage_settings, "paths", ())]
    audit.all_done(asked, {path.name for path in summary.paths} | summary.skipped.keys())
    for path in summary.paths:
        with audit.reading(f"{path.name}.dl", "is a valid program for this network"):
            _check_program(audit, path, f"{path.name}.dl")


def _check_program(audit: Audit, path: PathSummary, file: str) -> None:
    text, schema = (audit.output / file).read_bytes().decode(errors="replace"), audit.network.schema
    program, output = check_program(Source(text, file), audit.network, path.output)
    differs = [] if text.strip() == path.program.strip() else [{"file": text, "summary": path.program}]
    audit.none_of("is the program that the summary gives", file, differs)
    pattern = parse_pattern(path.path, schema)
    links = {step.link for part in (*pattern.parts, *pattern.loops) for step in part.steps}
    read = {scan.table for relation in program.relations.values() for scan in relation.scans}
    unread = ({"link": link} for link in sorted(links) if schema.link_type(link).table.name not in read)
    audit.none_of("reads every link of its meta-path", file, unread)
    domains = program.relations[output].domains
    audit.equal("outputs a column for each position", file, len(domains), len(path.types))
    misplaced = (
        {"position": position, "type": kind, "column's types": sorted(domain.types)}
        for position, (kind, domain) in enumerate(zip(path.types, domains, strict=False), 1)
        if kind not in domain.types
    )
    audit.none_of("each column has the vertex type of its position", file, misplaced)
