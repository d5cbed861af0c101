"""Where things are in the compiled loops' arrays. Each *_FROM and *_TO pair is a slice of another table."""

# Tables.kind: what a period's reserve costs
SQUARES, DEVIATION, SHORTFALL = range(3)

# Tables.jobs, .modes, .segments and .precedences
WAY_FROM, WAY_TO, LINK_FROM, LINK_TO, PLANNED_WAY, PLANNED_START = range(6)
DURATION, FIRST, LAST, SEGMENT_FROM, SEGMENT_TO, OPTION, CUT = range(7)
ROW, OFFSET, LENGTH = range(3)
OTHER, FOLLOWS, MIN_GAP, MAX_GAP = range(4)
UNPLANNED, PLAN_LOST = -1, -2  # PLANNED_WAY of a new job, and of one that cannot stay where it was

# Ant.plan and Ant.move
WAY, START = range(2)
JOB, NEW_WAY, NEW_START, OLD_WAY, OLD_START = range(5)

# Ant.sums: the running totals, their copy from before a move, the terms of the walk, and its best so far
LEVEL, PENALTY, EXCESS, TOTAL_CUT, MOVES, OUT, CENTRE = range(7)
TOTALS = SAVED = 7
BASE_LEVEL, FREE_CUT, FREE_MOVES, CUT_PRICE, MOVE_PRICE, URGENT_FROM = range(14, 20)
BEST_MOVES, BEST_CUT, BEST_COST, BEST_AT, UNSAVED = range(20, 25)
SUMS = 25

# Which moves a walk makes: all; only shifts and swaps; or each job in turn to its best start
EVERY_MOVE, SIMPLE_MOVES, SWEEPS = range(3)
