"""A vertex's page, with all that its own links tell. What needs a recommender is asked for by the page."""

import numpy as np
from msgspec import to_builtins

from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.recommender.tasks import link_task_name
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.base.text.tex import plain_text
from hinflow.errors import InputError
from hinflow.graph.network.graph import NO_YEAR
from hinflow.graph.network.renown import renown
from hinflow.interfaces.explorer.answers.answer import PageAnswer, View, check_savable
from hinflow.interfaces.explorer.answers.cards import card, figure, mention
from hinflow.interfaces.explorer.answers.identity import identity
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork, Reached
from hinflow.interfaces.explorer.answers.overview import step_view
from hinflow.interfaces.explorer.answers.page_presets import Panel, page_of, parsed
from hinflow.interfaces.explorer.questions import SAVED_ROWS, SHOWN_ROWS, Recommend, Related, Vertex

_SLIGHT = 0.05
_LONGEST_VALUE = 10_000
_MOST_YEARS = 150


def vertex(network: IndexedNetwork, question: Vertex) -> View:
    kind, at = network.find(question.type, question.id)
    page = page_of(network, kind)
    record, own = network.record(kind, at), card(network, kind, at)
    figures = [
        {"noun": each.noun, "count": figure(network, each, at), "partial": each.partial}
        | ({"index": True} if each.h_index else {})
        | ({"stated": [record.pop(each.stated[0], None), each.stated[1]]} if each.stated else {})
        for each in page.figures
    ]
    who = identity(network, kind, at, record.pop("merged_ids", None)) if page.resolved else None
    facts = {name: _fact(name, value) for name, value in record.items() if value not in (None, "", [])}
    predictable = [
        step_view(step, to, network.schema) | {"task": link_task_name(step)}
        for step, to in network.steps(kind)
        if page.general
    ]
    return own | {
        "general": page.general,
        "facts": facts,
        "identity": who,
        "figures": [{"noun": "link", "count": own["size"]}] if page.general else figures,
        "byline": [line for text in page.byline if (line := _byline(network, text, at))],
        "unordered": any(_lacks_order(network, text, at) for text in page.byline),
        "panels": [view for each in page.panels if (view := _panel(network, each, kind, at))],
        "predictable": predictable,
    }


def related(network: IndexedNetwork, question: Related) -> PageAnswer:
    path = parsed(question.path, network.schema)
    if not len(path) or any(position.conditions for position in path.positions):
        raise InputError("a vertex's list takes a meta-path with links and no conditions.")
    kind, at = path.target_type, network.find(path.source_type, question.source)[1]
    reached, ways = _others(network, path, at, question.weighted)
    merits = ways if question.counted else ways * (1 + renown(network, kind)[reached])

    def view(_: int) -> View:
        check_savable(min(question.top, len(reached)), SAVED_ROWS)
        chosen = top_k(merits, question.top)
        if not question.counted:
            return {
                "items": [card(network, kind, x) for x in reached[chosen].tolist()],
                "total": len(reached),
            }
        scores, unit = ways[chosen].astype(np.int64), f"{question.noun}s"
        if question.weighted:
            # Shares of the whole tell nothing where even the first is slight, as among a topic's authors.
            shares = 0 < ways.sum() <= ways.max(initial=0) / _SLIGHT
            scores, unit = (
                (100 * ways[chosen] / ways.sum(), "percent") if shares else (ways[chosen], "weight")
            )
        pairs = zip(reached[chosen].tolist(), scores.round(4).tolist(), strict=True)
        items = [mention(network, kind, each) | {"score": score} for each, score in pairs]
        return {"items": items, "total": len(reached), "unit": unit}

    lacking = [position.vertex_type for position in path.positions if not network.size(position.vertex_type)]
    cause = " To have them trained, start the explorer with `--topics`." if lacking[:1] == ["Topic"] else ""
    return PageAnswer(view, [f"This network has no {each.lower()}s.{cause}" for each in lacking[:1]])


def _fact(name: str, value: object) -> str:
    text = ("; ".join(map(str, value)) if isinstance(value, list) else str(value))[:_LONGEST_VALUE]
    return plain_text(text) if name == "abstract" else text


def _others(network: IndexedNetwork, path: MetaPath, at: int, weighted: bool) -> Reached:
    reached, ways = network.walk(path, at, weighted)
    wanted = (reached != at) | (path.source_type != path.target_type or len(path) == 1)
    return Reached(reached[wanted], ways[wanted].round(9))


def _byline(network: IndexedNetwork, text: str, at: int) -> list[View]:
    path = parsed(text, network.schema)
    kind, (reached, ways) = path.target_type, network.walk(path, at, weighted=True)
    if (ordered := network.in_order(path.steps[0], at)) is None:
        ordered = reached[np.lexsort((-renown(network, kind)[reached], -ways))]
    return [mention(network, kind, each) for each in ordered.tolist()]


def _lacks_order(network: IndexedNetwork, text: str, at: int) -> bool:
    """Whether these are several authors of a paper, who could be mistaken for its byline."""
    path = parsed(text, network.schema)
    if (path.source_type, path.target_type) != ("Paper", "Author"):
        return False
    return len(network.neighbours(path.steps[0], at)) > 1 and network.in_order(path.steps[0], at) is None


def _panel(network: IndexedNetwork, panel: Panel, kind: str, at: int) -> View | None:
    key = network.ids(kind)[at].as_py()
    view: View = {"title": panel.title, "span": panel.span, "noun": panel.noun}
    if panel.years:
        bars = _by_year(network, panel, at)
        return view | bars if bars else None
    if panel.task:
        asked = Recommend(task=panel.task, type=kind, id=key, top=panel.top, map=panel.map)
        return view | {"kind": "recommend", "question": to_builtins(asked)}
    listed = Related(
        path=panel.path,
        source=key,
        counted=panel.counted,
        weighted=panel.weighted,
        top=panel.top,
        noun=panel.noun,
    )
    found = related(network, listed)
    answer = found.view(SHOWN_ROWS) | {"notes": found.notes} | listed.elsewhere(network.options)
    if not panel.title:
        if not answer["total"]:
            return None
        path = parsed(panel.path, network.schema)
        view["step"] = step_view(path.steps[0], path.target_type, network.schema)
    return view | {"kind": "related", "question": to_builtins(listed), "answer": answer}


def _by_year(network: IndexedNetwork, panel: Panel, at: int) -> View | None:
    """Counts, or with weights the share of each year's vertices. A year with few of those has no share."""
    path = parsed(panel.years, network.schema)
    kind, (reached, ways) = path.target_type, network.walk(path, at, panel.weighted)
    every = network.years(kind)
    assert every is not None
    dated = every[reached] != NO_YEAR
    if not dated.any():
        return None
    # A mistyped year, such as 19999, must not stretch the axis.
    dated &= np.abs(every[reached] - np.quantile(every[reached][dated], 0.5, method="lower")) <= _MOST_YEARS
    years = every[reached[dated]]
    start, sums = int(years.min()), np.bincount(years - years.min(), ways[dated])
    values: list[float | None] = sums.tolist()
    if panel.weighted:
        sizes = network.held(
            ("year sizes", kind), lambda: dict(zip(*np.unique(every, return_counts=True), strict=True))
        )
        least = min(100, max(sizes.values()) / 10)
        own = [sizes.get(start + n, 0) for n in range(len(sums))]
        values = [float(x / size) if size >= least else None for x, size in zip(sums, own, strict=True)]
    bars = [[start + n, value] for n, value in enumerate(values) if value is not None]
    view = {"kind": "years", "bars": bars, "shares": panel.weighted, "path": panel.years}
    return view | {"undated": int((~dated).sum())} if bars else None
