"""Validates a frame in a Great Expectations context that stores nothing and sends nothing."""

from collections.abc import Sequence
from functools import cache

import pandas as pd
from great_expectations import ExpectationSuite, get_context
from great_expectations.core import ExpectationValidationResult
from great_expectations.core.batch_definition import BatchDefinition
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations import Expectation


def validate(
    frame: pd.DataFrame, suite: str, expectations: Sequence[Expectation]
) -> list[ExpectationValidationResult]:
    """A result for each expectation, in their order, which Great Expectations itself does not keep."""
    numbered = [
        expectation.copy(update={"meta": {**(expectation.meta or {}), "position": position}})
        for position, expectation in enumerate(expectations)
    ]
    batch = _frames().get_batch({"dataframe": frame})
    results = batch.validate(ExpectationSuite(suite, expectations=numbered)).results
    return sorted(
        results, key=lambda one: one.expectation_config.meta["position"] if one.expectation_config else 0
    )


@cache
def _frames() -> BatchDefinition:
    configuration = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = get_context(project_config=configuration, mode="ephemeral")
    asset = context.data_sources.add_pandas("hinflow").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("batch")
