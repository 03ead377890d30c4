"""Says which lists end inside a tie, where only the ids decide who is listed."""

from collections.abc import Callable

import numpy as np

from hinflow.errors import legible
from hinflow.similarity.question import UNCOUNTED, Question
from hinflow.sparse.topk.selection import Ranked
from hinflow.text.tex import plain_text

_NAMED = 3


class CutLists:
    """It fills as a plan's blocks are read."""

    def __init__(self, question: Question) -> None:
        self.question = question
        self.left_out = np.zeros(len(question.sources), np.int64)
        """By source, the targets that tie with the last one listed and are not listed; or `UNCOUNTED`."""
        self._examples: dict[int, float] = {}

    def note(self, block: Ranked, count: Callable[[int], int], few: bool) -> Ranked:
        """Keep the first cut lists as examples, or all of `few`. `count` finds one source's `left_out`."""
        if few or len(self._examples) < _NAMED:
            last = np.flatnonzero((block.ranks() == self.question.top) & (self.left_out[block.rows] != 0))
            for at in last[: None if few else _NAMED - len(self._examples)]:
                row = int(block.rows[at])
                self._examples[row] = float(block.scores[at])
                if self.left_out[row] == UNCOUNTED:
                    self.left_out[row] = count(row)
        return block

    def sentences(self) -> list[str]:
        question, cut = self.question, int(np.count_nonzero(self.left_out))
        if not cut:
            return []
        names = question.network.names(question.source_type)
        lines = [
            f"The list of {legible(plain_text(names[question.sources[row]].as_py()), 60)} "
            f"is cut inside a tie: {self.left_out[row]:,} more "
            f"{'target scores' if self.left_out[row] == 1 else 'targets score'} "
            f"{score:.6g}, as its last one does."
            for row, score in self._examples.items()
        ]
        if cut > len(lines):
            lines.append(f"In all, {cut:,} lists are cut so. --count-ties gives each one's number.")
        if question.tie_break:
            return [*lines, "These tie along the second path too, and go by id."]
        return [*lines, "Ties go by id. --break-ties PATH orders them along a second path."]
