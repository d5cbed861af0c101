"""The colours that the page and the plots share."""

INK = "#1d2733"
MUTED = "#5b6775"
GRID = "#d5dce4"
BLUE = "#2f6fb0"
MID_BLUE = "#8db4dc"  # light enough for a red or black line to stand out on it
PALE_BLUE = "#d7e4f2"
RED = "#c0392b"

# Okabe and Ito's colours, which stay apart for colour-blind readers.
SOLVERS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")

# What a Gantt chart can show, in the order of its legend: the words, then the colour.
GANTT = {
    "outage": ("Outage", BLUE),
    "shortened": ("Shortened", "#e69f00"),
    "fixed": ("Fixed", "#27313d"),
    "started": ("Already started", "#7f8b99"),
    "moved": ("Moved", "#8a4fbf"),
    "partial": ("Partial outage (thin bar)", BLUE),
    "previous": ("Previous plan", "#8a4fbf"),
    "unplaced": ("Length needed", BLUE),
    "window": ("Allowed window", "#e9eff6"),
    "blackout": ("Blackout", "#f2b8b1"),
    "now": ("Now", RED),
}
OUTLINED = ("previous", "unplaced")
