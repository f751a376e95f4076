"""The one exception that a user's fault raises."""


class Error(Exception):
    """A fault in a user's program, data or files: what is wrong, and notes on how to mend it."""

    def __init__(self, message: str, *notes: str) -> None:
        super().__init__(message, *notes)
        self.message = message
        self.notes = list(notes)

    def __str__(self) -> str:
        return "\n".join([self.message, *(f"  = {note}" for note in self.notes)])
