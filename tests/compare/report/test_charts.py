"""The ranges and ticks of axes."""

from dataclasses import replace
from datetime import date

import pytest

from ppmso.compare.report.charts import MOST_TICKS, period_axis, seconds_axis, value_axis
from tests.support.report_samples import named


def horizon(periods, period=None, start=None):
    return replace(named("A")[0], load_mw=[0] * periods, period=period, start_date=start)


@pytest.mark.parametrize(
    ("low", "high"),
    [
        (0, 0),
        (0, 1),
        (-5, 0),
        (-5, -5),
        (7, 7),
        (-130, 2400),
        (0, 3e-60),
        (0, 5e-324),
        (0.3, 0.1 + 0.2),
        (50.89, 50.9),
        (1.3e7, 1.31e7),
        (1e20, 3e20),
    ],
)
def test_values_get_a_few_distinct_ticks_that_cover_them(low, high):
    axis = value_axis(low, high, "MW")
    assert axis.low <= low <= high <= axis.high
    assert 2 <= len({tick.label for tick in axis.ticks}) == len(axis.ticks) <= 9


def test_large_values_name_their_multiple():
    axis = value_axis(0, 3e7, "MW")
    assert (axis.label, axis.ticks[-1]) == ("MW (millions)", (3e7, "30"))


@pytest.mark.parametrize("period", ["day", "week"])
@pytest.mark.parametrize("start", [None, date(2027, 1, 1), date(2027, 12, 30)])
def test_every_horizon_has_a_few_ticks_inside_it(period, start):
    for periods in [*range(1, 30), 52, 126, 127, 365, 800, 4000]:
        axis = period_axis(horizon(periods, period, start))
        assert 1 <= len(axis.ticks) <= MOST_TICKS + 1
        assert all(0 <= axis.share(tick.value) < 1 for tick in axis.ticks)


def test_months_are_marked_where_they_begin():
    axis = period_axis(horizon(365, "day", date(2027, 10, 1)))
    assert axis.ticks[:4] == ((0.5, "Oct"), (31.5, "Nov"), (61.5, "Dec"), (92.5, "2028"))
    assert axis.label == "2027–2028"


def test_seconds_span_whole_powers_of_ten():
    assert [tick.label for tick in seconds_axis(0.02, 30).ticks] == [
        "0.01",
        "0.1",
        "1",
        "10",
        "100",
    ]
    assert seconds_axis(1, 1).share(1) == 0
