"""Sizes a plan before it runs, and refuses what cannot fit."""

import shutil
from pathlib import Path

import msgspec
import numpy as np

from hinflow.analyses.similarity.factors import Picker
from hinflow.analyses.similarity.plan import MOST_WALKED, PlannedTerm, SimilarityPlan
from hinflow.analyses.sparse.chain import Chain, Chains
from hinflow.analyses.sparse.product import ENTRY_BYTES
from hinflow.analyses.sparse.topk.selection import rank_rows
from hinflow.base.runtime import machine, progress
from hinflow.errors import LimitError

ROW_BYTES = 100
"""A result row with its two ids and two names, as text or in a DataFrame."""
PARQUET_ROW_BYTES = 20
_PRODUCT_COPIES = 2
"""A product is held twice: in pieces and whole, or beside its transpose."""
_KERNEL_COPIES = 4
_CHEAP_BYTES = 1 << 28


class Estimate(msgspec.Struct, frozen=True):
    order: list[str]
    """How each term is multiplied. `|` marks the product that is ranked and never stored."""
    multiplications: int
    """Before pruning, which usually skips most of them."""
    memory_bytes: int
    rows: int
    fits: bool
    """Whether the factors fit in this machine's memory."""


def estimate(plan: SimilarityPlan) -> Estimate:
    chains, needed = plan.chains, memory_bytes(plan)
    products = [chains.operands(product) for product in chains.pending(stored(plan))]
    if needed < min(_CHEAP_BYTES, memory_budget()):
        # Small factors are made in a moment, and then the kernel's work is known exactly.
        for chain in stored(plan):
            chains.product(chain)
    for planned in plan.terms:
        walked = plan.picker(plan.question.source_type, plan.question.sources) + planned.chain
        steps = [(walked[:at], walked[at : at + 1]) for at in range(1, len(walked))]
        products += steps if plan.walks or planned.term.simple else [plan.operands(planned)]
    work = sum(chains.multiplications(*pair) for pair in products)
    order = [_order(plan, planned) for planned in plan.terms]
    return Estimate(order, round(work), round(needed), round(_rows(plan)), needed <= memory_budget())


def fits(plan: SimilarityPlan) -> bool:
    return memory_bytes(plan) <= memory_budget()


def sized(plan: SimilarityPlan, row_bytes: int = ROW_BYTES, folder: Path | None = None) -> SimilarityPlan:
    """The plan, unless its factors or its result cannot fit."""
    with progress.task("Sizing the work"):
        refuse_large_factors(plan)
        refuse_long_result(plan, row_bytes, folder)
    return plan


def refuse_large_factors(plan: SimilarityPlan) -> None:
    if (needed := memory_bytes(plan)) > memory_budget():
        raise LimitError(
            f"the factors of this path need about {machine.in_units(needed)}, and the limit is "
            f"{machine.in_units(memory_budget())}, half of this machine's memory. Name a few vertices with "
            "--source, narrow the path with a condition such as P[year>=2015], or make it a configured "
            "analysis of the pipeline, where Spark multiplies block by block."
        )


def refuse_long_result(plan: SimilarityPlan, row_bytes: int = ROW_BYTES, folder: Path | None = None) -> None:
    """The result goes to a file in `folder`, or else must fit in memory."""
    room = shutil.disk_usage(folder).free if folder else memory_budget()
    pairs = len(plan.question.sources) * plan.question.network.size(plan.question.target_type)
    if plan.walks or pairs * row_bytes <= room:
        return
    if most_rows(plan) * row_bytes <= room or (rows := _rows(plan)) * row_bytes <= room:
        return
    limit = f"only {machine.in_units(room)} is free in {folder}"
    raise LimitError(
        f"the result would have about {rows:,.0f} rows and take {machine.in_units(rows * row_bytes)}, and "
        + (limit if folder else f"the limit is {machine.in_units(room)}, half of this machine's memory")
        + ". Keep fewer with --top, --threshold or --source"
        + ("." if folder else ", or stream them to disk with --out FILE.parquet.")
    )


def stored(plan: SimilarityPlan) -> list[Chain]:
    """The chains whose products are held whole."""
    if plan.walks:
        operands, sources = [], plan.question.sources
        normed = [chain for planned in plan.factored for chain in plan.walk(planned, sources).normed]
    else:
        operands = [chain for planned in plan.factored for chain in plan.operands(planned)]
        normed = [chain for planned in plan.factored for chain in plan.normed(planned)]
    return operands + [part for chain in normed for part in plan.chains.norm_operands(chain) if part]


def factor_bytes(plan: SimilarityPlan) -> float:
    """The size of what the kernel multiplies."""
    return ENTRY_BYTES * sum(
        plan.chains.entries(chain) for term in plan.factored for chain in plan.operands(term)
    )


def memory_bytes(plan: SimilarityPlan) -> float:
    chains = plan.chains
    products = _PRODUCT_COPIES * sum(map(chains.entries, chains.pending(stored(plan))))
    kernel = 0 if plan.walks else _KERNEL_COPIES * factor_bytes(plan)
    return ENTRY_BYTES * (products + chains.held_entries()) + kernel


def most_rows(plan: SimilarityPlan) -> float:
    """The result's rows if no threshold took any."""
    return float(_row_sizes(plan).sum())


def _rows(plan: SimilarityPlan) -> float:
    """`most_rows`, corrected by the real rows of a few sources, from the smallest to the largest."""
    sizes, question = _row_sizes(plan), plan.question
    if not sizes.any() or not fits(plan):
        return float(sizes.sum())
    by_size = np.argsort(sizes, kind="stable")[np.count_nonzero(sizes == 0) :]
    sample = by_size[np.unique(((np.arange(MOST_WALKED) + 0.5) / MOST_WALKED * len(by_size)).astype(int))]
    kept = rank_rows(plan.walked(question.sources[sample]), question.selection._replace(top=question.top))
    return float(sizes.sum() * len(kept.rows) / sizes[sample].sum())


def _row_sizes(plan: SimilarityPlan) -> np.ndarray:
    sizes = np.max([plan.chains.row_sizes(planned.chain) for planned in plan.terms], axis=0)
    return np.minimum(sizes[plan.question.sources], plan.question.top or np.inf)


def is_burden(chains: Chains) -> bool:
    """Whether the products take too much memory to be kept for the next analysis."""
    return ENTRY_BYTES * chains.held_entries() > machine.memory() // 48


def memory_budget() -> int:
    return machine.memory() // 2


def _order(plan: SimilarityPlan, planned: PlannedTerm) -> str:
    def spelled(chain: Chain) -> str:
        if len(chain) > 1:
            return f"({' '.join(map(spelled, plan.chains.operands(chain)))})"
        leaf = plan.chains.leaf(chain[0])
        if isinstance(leaf, Picker):
            return "sources"
        (step,) = leaf.step.steps
        return step.link if step.forward == (chain[0] > 0) else f"{step.link}ᵀ"

    if plan.walks or planned.term.simple:
        return " → ".join(["sources", *(spelled((factor,)) for factor in planned.chain)])
    return " | ".join(map(spelled, plan.operands(planned)))
