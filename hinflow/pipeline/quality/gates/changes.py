"""What a load would do to Neo4j is safe. Needs `output`, the load's plan."""

from hinflow.graph.store.summary import Difference
from hinflow.pipeline.quality.audit import Audit, sample_row
from hinflow.pipeline.quality.checks.drift import check_loss
from hinflow.sources.derive.collision_list import Collisions

_WAY_OUT = (
    "Nothing was written. If the source numbers its own records, give its ids a namespace: run it by "
    "itself with `--namespace NAME`, or fill in that field of the form. If you mean to overwrite these, "
    "raise `max_collisions` under [gates]."
)


def inspect(audit: Audit) -> None:
    difference = audit.summary(Difference)
    for table, found in (difference.collisions or {"": Collisions(0, ())}).items():
        audit.record(
            name="an id keeps its meaning",
            table=table,
            value=found.count,
            maximum=audit.settings.max_collisions,
            observed=str(found),
            expected=f"at most {audit.settings.max_collisions:,}"
            if audit.settings.max_collisions
            else "no collision",
            advice=_WAY_OUT,
            sample=tuple(
                sample_row(
                    {
                        "id": one.id,
                        "earlier": one.there,
                        "in": one.there_in,
                        "now": one.here,
                        "now in": one.here_in,
                    }
                )
                for one in found.examples
            ),
        )
    # What a collision would remove is no change to accept. An accepted one is noted by the snapshot's gate.
    collides = any(found.count > audit.settings.max_collisions for found in difference.collisions.values())
    for table, rows in () if collides or audit.evidence.accept_changes else difference.sizes.items():
        removed = (one for one in difference.examples if (one.table, one.change) == (table, "removed"))
        sample = tuple(sample_row({"removed": one.text}) for one in removed)
        lost = difference.tables[table].removed - difference.reassigned.get(table, 0)
        check_loss(audit, "keeps its rows", table, lost, rows, sample=sample)
