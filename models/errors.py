"""The errors a user can cause, and a solver's way to say no."""


class InputError(ValueError):
    """Bad input.

    Args:
        *problems: Every fault that was found, each naming its place. They are kept in `problems`.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class DeclinedError(Exception):
    """Raised by a solver that cannot honour a case. The message is the reason."""
