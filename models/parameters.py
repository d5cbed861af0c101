"""A solver's settings: what each accepts, from the command line, a study file or Python."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .errors import InputError
from .text import near_match

_TRUE = ("true", "yes", "on", "1")
_FALSE = ("false", "no", "off", "0")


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
