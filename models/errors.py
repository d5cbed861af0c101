"""The errors a user can cause, and a solver's way to say no."""


class InputError(ValueError):
    """Bad input. `problems` holds every fault that was found, each naming its place."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class DeclinedError(Exception):
    """Raised by a solver that cannot honour a case; the message is the reason."""
