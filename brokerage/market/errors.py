"""The one error for input that cannot be used."""


class InputError(ValueError):
    """Names the file, the place and the cause, in words that the person who sent the file can act on."""

    def __init__(self, cause: str, *, file: str = "", line: int | None = None, place: str = "") -> None:
        self.cause, self.file, self.line, self.place = cause, file, line, place
        where = ", ".join(part for part in (file, f"line {line}" if line else "", place) if part)
        super().__init__(f"{where}: {cause}" if where else cause)


def require_known_version(found: int, newest: int, *, what: str, file: str = "") -> None:
    if found > newest:
        raise InputError(
            f"this {what} has format version {found}, and this Tickcourt reads up to {newest}: upgrade Tickcourt",
            file=file,
        )
