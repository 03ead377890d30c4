"""What the user may choose about the pipeline's map."""

from msgspec import Struct


class MapSettings(Struct, frozen=True, forbid_unknown_fields=True):
    enabled: bool = True
    spark_above: int = 50_000
    """Up to this many vertices, the driver makes the map without executors."""
