"""Rounded figures claim no more than the exact ones."""

import random
from dataclasses import replace

import pytest

from ppmso.compare.results.figures import Notation, figure, percent, with_error
from tests.support.station import STATION

MAXIMISED = replace(STATION, objective="min_reserve")


def read(text):
    return float(text.replace(",", "").removesuffix("%").removeprefix("<"))


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (None, "-"),
        (-0.0, "0"),
        (50.896449, "50.89645"),
        (13_664_879.4, "13,664,879"),
        (-1200.0, "-1,200"),
        (0.000123456789, "0.0001234568"),
        (1.5e-9, "1.5e-9"),
        (1.23456789e20, "1.234568e+20"),
    ],
)
def test_a_figure_has_seven_digits_and_its_whole_part(value, text):
    assert figure(value) == text


@pytest.mark.parametrize(
    ("gap", "text"),
    [(0, "0%"), (1e-12, "<0.001%"), (0.0121, "0.013%"), (1.001, "1.01%"), (0.1 + 0.2, "0.30%")],
)
def test_a_gap_is_rounded_up(gap, text):
    assert percent(gap) == text


def test_a_written_bound_still_holds_and_differs_from_the_score():
    rng = random.Random(1)
    for _ in range(500):
        best = rng.choice([-1, 1]) * 10 ** rng.uniform(-8, 18)
        distance = abs(best) * 10 ** rng.uniform(-11, 0)
        below = Notation(STATION, [best], best - distance)
        above = Notation(MAXIMISED, [best], best + distance)
        assert read(below.bound(best - distance)) <= best - distance
        assert read(above.bound(best + distance)) >= best + distance
        assert read(below.bound(best - distance)) < read(below.score(best))
        assert read(above.bound(best + distance)) > read(above.score(best))


def test_a_bound_that_is_met_looks_like_the_score():
    notation = Notation(STATION, [50.896449], 50.896449)
    assert notation.bound(50.896449) == notation.score(50.896449) == "50.89645"


def test_scores_that_differ_look_different():
    scores = [13_664_879.2, 13_664_879.4]
    assert list(map(Notation(STATION, scores, None).score, scores)) == [
        "13,664,879.2",
        "13,664,879.4",
    ]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.0882564, 0.000931, "0.08826 ± 0.00094"),
        (0.30001, 0.004, "0.3000 ± 0.0040"),
        (12345.678, 250.2, "12,346 ± 251"),
        (2.1177e-8, 3.178e-9, "2.12e-8 ± 3.2e-9"),
        (0.5, 1e-40, "0.5 ± 1e-40"),
        (4.7e-20, 2.3e-20, "about 0"),
    ],
)
def test_a_sampled_figure_is_cut_to_the_digits_of_its_error(value, error, text):
    assert with_error(value, error) == text
