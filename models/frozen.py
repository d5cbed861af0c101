"""Making the fields of a frozen dataclass exact and immutable, whatever the caller passed."""

from .lattice import exact


def freeze_numbers(record: object, *names: str) -> None:
    """Turn each named field into an exact decimal, unless it is None."""
    for name in names:
        value = getattr(record, name)
        if value is not None:
            object.__setattr__(record, name, exact(value))


def freeze_series(record: object, *names: str) -> None:
    """Turn each named field into a tuple of exact decimals."""
    for name in names:
        object.__setattr__(record, name, tuple(map(exact, getattr(record, name))))


def freeze_sequences(record: object, *names: str) -> None:
    """Turn each named field into a tuple, unless it is None."""
    for name in names:
        items = getattr(record, name)
        if items is not None:
            object.__setattr__(record, name, tuple(items))
