"""Great Expectations judges a gate's measurements, and its worst failure decides the gate."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from great_expectations.core import ExpectationSuiteValidationResult, ExpectationValidationResult
from great_expectations.expectations import ExpectColumnMaxToBeBetween
from great_expectations.expectations.metadata_types import FailureSeverity

from hinflow.base.io.location import write_atomically
from hinflow.pipeline.quality.gx.context import validate
from hinflow.pipeline.quality.measurement import Measurement
from hinflow.pipeline.quality.verdict import Check


@dataclass(frozen=True)
class Judgement:
    """One expectation's result, in Great Expectations' terms and in plain words."""

    result: ExpectationValidationResult
    check: Check


def judge(gate: str, measurements: Sequence[Measurement], accept_changes: bool) -> list[Judgement]:
    """Validate the measurements as one row, with a column and an expectation for each."""
    columns = [f"{number} {one.table}: {one.name}" for number, one in enumerate(measurements, 1)]
    frame = pd.DataFrame([[float(one.value) for one in measurements]], columns=columns)
    expectations = [
        ExpectColumnMaxToBeBetween(
            column=column,
            min_value=one.minimum,
            max_value=one.maximum,
            description=one.name,
            severity=FailureSeverity("warning" if accept_changes and one.is_change else one.severity),
        )
        for column, one in zip(columns, measurements, strict=True)
    ]
    results = validate(frame, gate, expectations)
    return [
        Judgement(result, _check(one, bool(result.success), accept_changes))
        for one, result in zip(measurements, results, strict=True)
    ]


def decide(gate: str, judgements: Sequence[Judgement], gates: Path) -> bool:
    """Store the suite's validation result, and say whether it is free of critical failures."""
    results = [judgement.result for judgement in judgements]
    succeeded = sum(bool(result.success) for result in results)
    whole = ExpectationSuiteValidationResult(
        success=succeeded == len(results),
        results=results,
        suite_name=gate,
        statistics={
            "evaluated_expectations": len(results),
            "successful_expectations": succeeded,
            "unsuccessful_expectations": len(results) - succeeded,
            "success_percent": 100 * succeeded / len(results) if results else None,
        },
    )
    write_atomically(result_file(gates, gate), json.dumps(whole.to_json_dict()).encode())
    # `success` ignores severity.
    return whole.get_max_severity_failure() != FailureSeverity.CRITICAL


def result_file(gates: Path, gate: str) -> Path:
    return gates / "validations" / f"{gate}.json"


def _check(measurement: Measurement, passed: bool, accept_changes: bool) -> Check:
    return Check(
        name=measurement.name,
        table=measurement.table,
        severity=measurement.severity,
        passed=passed,
        accepted=not passed and accept_changes and measurement.is_change,
        observed=measurement.observed,
        expected=measurement.expected,
        sample=() if passed else measurement.sample,
        advice="" if passed else measurement.advice,
    )
