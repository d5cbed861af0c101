"""The colours and marks that the page, the plots and the terminal share."""

from typing import NamedTuple

INK = "#1d2733"
MUTED = "#5b6775"
GRID = "#d5dce4"
BLUE = "#2f6fb0"
MID_BLUE = "#8db4dc"  # light enough for a red or black line to stand out on it
PALE_BLUE = "#d7e4f2"
PALE_GREY = "#dcdcdc"
RED = "#c0392b"
PURPLE = "#8a4fbf"
GREEN = "#1b7a4b"
AMBER = "#b86e00"

# Okabe and Ito's colours, which stay apart for colour-blind readers.
SOLVERS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


class Look(NamedTuple):
    """How one kind of thing appears in a Gantt chart."""

    label: str
    colour: str
    outlined: bool = False


# What a Gantt chart can show, in the order of its legend.
GANTT = {
    "outage": Look("Outage", BLUE),
    "shortened": Look("Shortened", "#e69f00"),
    "fixed": Look("Fixed", "#27313d"),
    "started": Look("Already started", "#7f8b99"),
    "moved": Look("Moved", PURPLE),
    "partial": Look("Partial outage (thin bar)", BLUE),
    "broken": Look("Breaks a rule", "#e0231b"),
    "previous": Look("Previous plan", PURPLE, outlined=True),
    "requested": Look("Requested", GREEN, outlined=True),
    "unplaced": Look("Length needed", BLUE, outlined=True),
    "window": Look("Allowed window", "#e9eff6"),
    "blackout": Look("No-outage period", "#f2b8b1"),
    "absent": Look("Not in service", "#c9c4b8"),
    "now": Look("Now", RED),
}
