"""The protocol between a solver, ours or a user's, and whatever runs it, with its settings."""

import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any, Protocol

from .case import Case
from .errors import InputError
from .schedule import Schedule
from .text import near_match

_TRUE = ("true", "yes", "on", "1")
_FALSE = ("false", "no", "off", "0")


@dataclass(frozen=True, kw_only=True)
class Request:
    """How a solver is to run.

    Args:
        seed: The seed of its random numbers.
        time_limit: Its seconds, or None for no limit.
        threads: The cores that it may use.
        parameters: The parameters that the user set, already parsed. Defaults are not included.
        start: A feasible schedule to improve on.
        use_all_time: Whether to go on until the time limit even when the search has stagnated.
        use_dp: Whether `mip` and `cp` may run the dynamic programme before their engine. If not,
            the engine works alone.
    """

    seed: int = 1
    time_limit: float | None = None
    threads: int = 1
    parameters: Mapping[str, Any] = field(default_factory=dict)
    start: Schedule | None = None
    use_all_time: bool = False
    use_dp: bool = True


@dataclass(frozen=True)
class Answer:
    """A solver's claims, which the evaluator then checks.

    Args:
        schedule: The best feasible schedule found, if any.
        objective: The solver's own score of it. It may be left to the evaluator.
        bound: A bound of the true objective. A Fraction or an int is taken as exact, and so
            proves any solver's schedule that meets it.
        proven: Whether the schedule is optimal or, without a schedule, none exists.
        proven_by: What closed the gap: "dp", "mip", "cp", or "bound" if the schedule met a
            relaxation.
        settled: Whether the moves and lost work that rank before the objective are proven least.
        root_solved: Whether an exact solver's bound includes its own root relaxation, or it knows
            that it will have none. Once another solver has the proof, it is stopped there, unless
            it is an engine that goes on to confirm that.
        message: A remark for the user.
        parameters: The parameters as they were used, defaults included.
        statistics: Counts and measures of the run, by name.
    """

    schedule: Schedule | None = None
    _: KW_ONLY
    objective: float | Fraction | None = None
    bound: float | Fraction | None = None
    proven: bool = False
    proven_by: str | None = None
    settled: bool = False
    root_solved: bool = False
    message: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    statistics: Mapping[str, float] = field(default_factory=dict)


class Monitor:
    """A running solver's clock, and its line to the outside.

    Args:
        time_limit: The seconds until `should_stop` turns true, or None for no limit.
        listener: Is called with each answer that the solver reports.

    Attributes:
        incumbent: The best feasible schedule that other solvers have found so far, or None. It is
            replaced while the solver runs, so an exact solver may look now and then for a better
            cutoff.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        listener: Callable[[Answer], None] | None = None,
    ) -> None:
        self.incumbent: Schedule | None = None
        self._began = time.monotonic()
        self._time_limit = math.inf if time_limit is None else time_limit
        self._listener = listener
        self._stopped = threading.Event()

    @property
    def seconds(self) -> float:
        """The time since the solver began."""
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        """The time until the limit: infinite without one, and 0 after `stop`."""
        if self._stopped.is_set():
            return 0.0
        return max(0.0, self._time_limit - self.seconds)

    def should_stop(self) -> bool:
        """Whether the solver must hand in its best now. Ask several times a second."""
        return self.seconds_left <= 0

    def stop(self) -> None:
        """Ask the solver to stop. Any thread may call this."""
        self._stopped.set()

    def report(self, answer: Answer) -> None:
        """Pass on a better feasible schedule or bound, so that it survives a crash or Ctrl-C.

        Args:
            answer: What is known so far.
        """
        if self._listener:
            self._listener(answer)


class Relay(Monitor):
    """Stands between a solver and its monitor. It passes on all that a subclass does not change."""

    def __init__(self, outer: Monitor) -> None:
        self._outer = outer

    @property
    def incumbent(self) -> Schedule | None:  # type: ignore[override]
        return self._outer.incumbent

    @property
    def seconds(self) -> float:
        return self._outer.seconds

    @property
    def seconds_left(self) -> float:
        return self._outer.seconds_left

    def should_stop(self) -> bool:
        return self._outer.should_stop()

    def stop(self) -> None:
        self._outer.stop()

    def report(self, answer: Answer) -> None:
        self._outer.report(answer)


class Solver(Protocol):
    """Anything with a `solve` method is a solver. It may also have:

    - `parameters`: a mapping from the names that `--set` accepts to a `Parameter`;
    - `exact = True`, to run once beside `dp`, `mip` and `cp`, not once for each seed;
    - `check_parameters(given)`, to refuse with InputError what a `Parameter` cannot;
    - `prepare(case)`, for importing and compiling before the clock starts. It may decline;
    - `can_resume(given)`, true if with these parameters a heuristic gains from being run again
      from its best schedule when there is time to spare.
    """

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        """Look for the best schedule of a case.

        Args:
            case: The problem.
            request: The seed, the limits and the parameters.
            monitor: The clock, and where to report progress.

        Raises:
            DeclinedError: If the solver cannot honour a rule or the objective of the case.
        """
        ...


@dataclass(frozen=True)
class Parameter:
    """The values that one parameter of a solver accepts.

    Args:
        kind: int, float, bool or str.
        low: The least number accepted.
        high: The greatest number accepted.
        exclusive: Whether `low` and `high` themselves are refused.
        choices: The texts accepted, or nothing for any text.
    """

    kind: type
    _: KW_ONLY
    low: float = -math.inf
    high: float = math.inf
    exclusive: bool = False
    choices: tuple[str, ...] = ()

    def parse(self, name: str, value: Any) -> Any:
        """Turn what a user gave into a value of this parameter's kind.

        Args:
            name: The parameter's name, for the message.
            value: A text, or a value of any kind.

        Raises:
            InputError: If the value is not accepted.
        """
        text = str(value).strip()
        if self.kind is str:
            return self._parse_choice(name, text)
        if self.kind is bool:
            return self._parse_truth(name, text)
        return self._parse_number(name, text)

    def _parse_choice(self, name: str, text: str) -> str:
        if self.choices and text not in self.choices:
            hint = near_match(text, self.choices)
            raise InputError(f"parameter {name}: unknown value '{text}'. {hint}")
        return text

    def _parse_truth(self, name: str, text: str) -> bool:
        if text.lower() not in _TRUE + _FALSE:
            raise InputError(f"parameter {name} must be true or false, not '{text}'")
        return text.lower() in _TRUE

    def _parse_number(self, name: str, text: str) -> Any:
        try:
            amount = float(text)
        except ValueError:
            amount = math.nan
        if not self._accepts(amount):
            raise InputError(f"parameter {name} must be {self._accepted()}, not '{text}'")
        return self.kind(amount)

    def _accepts(self, amount: float) -> bool:
        if not math.isfinite(amount) or (self.kind is int and not amount.is_integer()):
            return False
        if self.exclusive:
            return self.low < amount < self.high
        return self.low <= amount <= self.high

    def _accepted(self) -> str:
        """The accepted numbers in words, such as "a whole number at least 1"."""
        ends = {"at least": self.low, "at most": self.high}
        if self.exclusive:
            ends = {"above": self.low, "below": self.high}
        limits = [f"{words} {end:g}" for words, end in ends.items() if math.isfinite(end)]
        noun = "a whole number" if self.kind is int else "a number"
        return f"{noun} {' and '.join(limits)}".strip()
