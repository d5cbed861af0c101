"""The version of the file formats. A file of any version up to this one opens in later releases."""

FORMAT = 1


def format_fault(given: str) -> str | None:
    """Why a file that states this version cannot be read, or None if it can."""
    given = given.removesuffix(".0")
    if given in map(str, range(1, FORMAT + 1)):
        return None
    if given.isdecimal() and given.strip("0"):
        return (
            f"format {given} is newer than format {FORMAT}, which this release reads; upgrade ppmso"
        )
    return f"the format must be a whole number, such as {FORMAT}"
