"""The tests that a rule set can name."""

from collections.abc import Callable, Iterable

from metdb.judging import hours, inputs, models, siting, stations
from metdb.judging.findings import Finding, Outcome, Submission
from metdb.judging.rule_sets import rules_of

_TESTS: dict[str, Callable[..., Iterable[Outcome]]] = {
    "coverage": hours.coverage,
    "whole_days": hours.whole_days,
    "calms": hours.calms,
    "years": hours.years,
    "recency": hours.recency,
    "deposition": hours.deposition,
    "named_files": inputs.named_files,
    "clock": inputs.clock,
    "distance": stations.distance,
    "source": stations.source,
    "model_setup": models.model_setup,
    "representativeness": stations.representativeness,
    "accreditation": stations.accreditation,
    "sectors": siting.sectors,
    "land_use": siting.land_use,
    "wind_height": siting.wind_height,
    "direction_shear": siting.direction_shear,
    "method": siting.method,
}


def judge(submission: Submission) -> list[Finding]:
    return [
        Finding(rule, *outcome)
        for rule in rules_of(submission.site).rules
        for outcome in _TESTS[rule.test](submission, **rule.limits)
    ]
