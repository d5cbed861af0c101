"""What every form is."""

from collections.abc import Hashable
from typing import ClassVar


class Form:
    """An objective as a solver sees it. It is always minimised.

    Tasks are known by their position in the case, and periods count from 0.

    Attributes:
        description: Words that follow "the objective is", for a solver that declines it.
    """

    description: ClassVar[str]

    def signature(self, task: int) -> Hashable:
        """What the form knows of a task beyond its MW. Tasks of one signature may be exchanged."""
        return task
