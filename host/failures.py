"""Which errors a user sees as one line, and with which exit status."""

from ..golden.errors import InputError
from ..sim.harness import StreamError
from ..sim.watch import ProgramError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
#: Anything else is a bug, and keeps its traceback.
FORESEEN = (InputError, OSError, MemoryError, ProgramError, StreamError)
LESS_MEMORY = "take a part with --start and --duration, or fewer inputs at a time with --jobs"


class Failure(InputError):
    """Why an input gave no result. Unlike some of its causes, it can pass between processes."""

    status = BAD_INPUT


class GatewareFailure(Failure):
    """The RTL stopped its own simulation."""

    status = FAILED


def explain(error: BaseException, subject: str) -> Failure:
    """The one line for a `FORESEEN` error. `subject` heads it, unless the error names a path."""
    if isinstance(error, ProgramError | StreamError):
        return GatewareFailure(f"{subject}: the RTL is at fault: {error}")
    if isinstance(error, MemoryError):
        return Failure(f"{subject}: out of memory: {LESS_MEMORY}")
    if isinstance(error, OSError):
        return Failure(f"{error.filename or subject}: {error.strerror or error}")
    return Failure(str(error))
