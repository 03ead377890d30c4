"""Great Expectations' Data Docs for a run's gates, as pages that need no network and run no script.

Great Expectations renders each validation result. Its own page frame loads styles and scripts from the
internet and passes text through as markup, so the frame and the escaping are ours.
"""

import html
import json
from collections import defaultdict
from pathlib import Path
from typing import Any

from great_expectations.core import ExpectationValidationResult
from great_expectations.core.expectation_validation_result import ExpectationSuiteValidationResultSchema
from great_expectations.render import (
    RenderedDocumentContent,
    RenderedSectionContent,
    RenderedStringTemplateContent,
)
from great_expectations.render.renderer.content_block import ValidationResultsTableContentBlockRenderer
from great_expectations.render.view import DefaultJinjaPageView
from jinja2 import pass_context

from hinflow.base.io.location import write_atomically
from hinflow.pipeline.quality.gx.judge import result_file
from hinflow.pipeline.quality.verdict import Check, Verdict, read_verdicts


class _OfflineView(DefaultJinjaPageView):
    _template = "data_docs.j2"

    @pass_context
    def render_content_block(self, jinja_context: Any, content_block: Any, *more: Any, **named: Any) -> Any:
        if isinstance(content_block, list):
            return " ".join(str(self.render_content_block(jinja_context, part)) for part in content_block)
        if isinstance(content_block, dict) and "content_block_type" in content_block:
            return super().render_content_block(jinja_context, content_block, *more, **named)
        return "" if content_block is None else html.escape(str(content_block))

    def render_string_template(self, template: Any) -> Any:
        if not isinstance(template, dict):
            return html.escape(str(template))
        text = html.escape(str(template.get("template") or ""), quote=False)
        # Great Expectations escapes the parameters that are strings, and only those.
        parameters = {name: str(value) for name, value in (template.get("params") or {}).items()}
        text = text if parameters else text.replace("$", "&#36;")
        return super().render_string_template(template | {"template": text, "params": parameters})


def build_data_docs(gates: Path, out: Path) -> None:
    """Write `out/index.html` and a page for each gate that has left a verdict in `gates`."""
    view = _OfflineView(custom_views_directory=Path(__file__).parent / "templates")
    verdicts = [verdict for verdict in read_verdicts(gates) if result_file(gates, verdict.gate).exists()]
    for verdict in (None, *verdicts):
        document = RenderedDocumentContent(sections=_sections(gates, verdict) if verdict else [])
        page = view.render(document, verdicts=verdicts, verdict=verdict)
        write_atomically(out / f"{verdict.gate if verdict else 'index'}.html", page.encode())


def _sections(gates: Path, verdict: Verdict) -> list[RenderedSectionContent]:
    """A section for each table, and failures first."""
    stored = json.loads(result_file(gates, verdict.gate).read_bytes())
    results = ExpectationSuiteValidationResultSchema().load(stored).results
    pairs = sorted(zip(verdict.checks, results, strict=True), key=lambda p: (not p[0].stops_run, p[0].passed))
    by_table = defaultdict(list)
    for check, result in pairs:
        by_table[check.table or "output"].append((check, result))
    return [
        RenderedSectionContent(section_name=table, content_blocks=[_table(own)])
        for table, own in by_table.items()
    ]


def _table(pairs: list[tuple[Check, ExpectationValidationResult]]) -> Any:
    """Great Expectations' own table, with the figures in plain words, the bounds and the severity."""
    for _, result in pairs:
        if "unexpected_percent" not in result.result:
            # Its renderers fail on the distinct-value kind, which has unexpected values and no share of rows.
            result.result = {name: value for name, value in result.result.items() if "unexpected" not in name}
    rendered: Any = ValidationResultsTableContentBlockRenderer.render([result for _, result in pairs])
    rendered.header_row += ["Expected", "Severity"]
    for row, (check, _) in zip(rendered.table, pairs, strict=True):
        row[2:] = [check.observed, check.expected, "accepted" if check.accepted else check.severity]
        if not (check.passed or check.stops_run):
            row[0] = RenderedStringTemplateContent(
                {"template": "!", "styling": {"classes": ["state", "warned"]}}
            )
    return rendered
