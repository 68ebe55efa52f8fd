"""The one exception that means "bad input" rather than "bug"."""

from enum import StrEnum


class InputError(ValueError):
    """A file, option or missing tool that the user can put right.

    The message is one line that names the cause and the cure. The command line prints it and
    exits with status 2.
    """


class Choice(StrEnum):
    """The words that an option may be. Any other is an `InputError` that lists them."""

    @classmethod
    def _missing_(cls, value: object) -> None:
        raise InputError(f"{cls.__name__.lower()} cannot be {value!r}: use {', '.join(cls)}")
