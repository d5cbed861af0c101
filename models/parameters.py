"""A solver's settings: what each accepts, from the command line, a study file or Python."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .errors import InputError
from .text import near_match

_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)


@dataclass(frozen=True)
class Parameter:
    kind: type  # int, float, bool or str
    _: KW_ONLY
    low: float = -math.inf
    high: float = math.inf
    exclusive: bool = False  # whether `low` and `high` themselves are refused
    choices: tuple[str, ...] = ()

    def parse(self, name: str, value: Any) -> Any:
        text = str(value).strip()
        if self.kind is str:
            if self.choices and text not in self.choices:
                raise InputError(
                    f"parameter {name}: unknown value '{text}'. {near_match(text, self.choices)}"
                )
            return text
        if self.kind is bool:
            if text.lower() not in _TRUTH:
                raise InputError(f"parameter {name} must be true or false, not '{text}'")
            return _TRUTH[text.lower()]
        try:
            amount = float(text)
        except ValueError:
            amount = math.nan
        inside = (
            self.low < amount < self.high if self.exclusive else self.low <= amount <= self.high
        )
        if (
            not inside
            or not math.isfinite(amount)
            or (self.kind is int and not amount.is_integer())
        ):
            raise InputError(f"parameter {name} must be {self._accepted()}, not '{text}'")
        return self.kind(amount)

    def _accepted(self) -> str:
        words = ("above", "below") if self.exclusive else ("at least", "at most")
        ends = [
            f"{word} {end:g}"
            for word, end in zip(words, (self.low, self.high), strict=True)
            if math.isfinite(end)
        ]
        return (
            f"{'a whole number' if self.kind is int else 'a number'} {' and '.join(ends)}".strip()
        )
