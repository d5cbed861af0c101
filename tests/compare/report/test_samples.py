"""The cases that the report's tests draw are real ones."""

import pytest

from ppmso.models import evaluate
from ppmso.models.validation import find_faults
from tests.support.report_samples import AWKWARD_NAMES, every_rule, hourly, named, scenario_case


@pytest.mark.parametrize(
    "sample", [every_rule(), named(*AWKWARD_NAMES), named("one"), hourly(), scenario_case()]
)
def test_the_samples_are_valid_and_feasible(sample):
    case, schedule = sample
    assert find_faults(case) == []
    assert evaluate(case, schedule).violations == ()
