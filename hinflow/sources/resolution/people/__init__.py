"""Tells who is who: joins the spellings of one person, and parts namesakes.

`forms` reads names, and `rarity` sorts them into blocks and counts their namesakes. `believed` holds what
ids say. `evidence` compares groups of authorships, `model` weighs what it finds, and `fitting` sets the
weights. `clustering` joins the groups, and `decisions` gives the reasons.
"""

from hinflow.sources.resolution.people.bylines import Bylines, Earlier, People
from hinflow.sources.resolution.people.from_bylines import ShareOut, find_people
from hinflow.sources.resolution.people.spellings import best_spelling

__all__ = ["Bylines", "Earlier", "People", "ShareOut", "best_spelling", "find_people"]
