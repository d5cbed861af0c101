"""The summary that ends an import."""

import pytest

from ppmso.compare.cli.import_summary import plot
from tests.support.load_files import DATED, KnownLoad


def test_the_summary_says_what_was_made_and_from_what(importer):
    load = KnownLoad()
    importer.case(load=DATED["total first"](load))
    for words in (
        "3 units of 2,400 MW in all, 2 tasks",
        f"2 weeks from {load.start.date()} to {load.times[-1].date()}",
        "column 'GRID', the total of 3 columns",
        f"{max(load.peaks) / 2400:.0%} of the fleet's capacity",
    ):
        assert words in importer.summary
    assert "warning" not in importer.said


@pytest.mark.parametrize(("peak", "words"), [(2401, "above the fleet's"), (500, "far below")])
def test_a_peak_out_of_proportion_is_a_warning(importer, peak, words):
    importer.case(load=f"week,load\n1,{peak}\n2,400\n")
    assert f"warning: the peak load is {words}" in importer.said


def test_the_plot_shows_each_peak_against_the_capacity(importer):
    case = importer.case(load="week,load\n1,960\n2,1920\n")
    bars = [line.partition("|")[2] for line in plot(case, [960, 1920], "ascii", 2400)[:-1]]
    assert [line.count("#") for line in bars] == [0, 28, 28, 56, 56]
    assert bars[0].endswith("- capacity")
    assert "█" in plot(case, [960, 1920], "utf-8", 2400)[-2]
