"""The link's lossless sample code: prediction, then an adaptive Golomb code.

It is Rice's code with classes that double in size (exponential Golomb), so that a full-scale
step costs twice the sample width and needs no special case.
"""

from functools import lru_cache

import numpy as np

from ..streams import Samples
from .rice_plan import ESCAPE_ZEROS, FIRST_LEVEL, FIRST_SKIP_LEVEL, LEVEL_SHIFT, NEXT_TRUST, TRUSTED


def encode(samples: Samples, width: int) -> list[str]:
    """The code of each of a frame's samples, as a string of bits."""
    if not len(samples):
        return []
    # Arithmetic is modular, which loses nothing and keeps an error as narrow as a sample.
    half, mask = 1 << width - 1, (1 << width) - 1
    steps = _wrap(np.diff(samples), width)
    first = int(samples[0])
    code, level = _code(_fold(first), FIRST_LEVEL)
    codes, last, trust = [code], 0, TRUSTED
    for step in steps.tolist():
        error = (step - last + half & mask) - half if trust >= TRUSTED else step
        code, level = _code(_fold(error), level)
        codes.append(code)
        trust, last = NEXT_TRUST[step ^ last < 0][trust], step
    return codes


def encode_lines(skips: Samples, samples: Samples, width: int) -> list[str]:
    """The code of each end of a line: the slots skipped before it, then its step from the last."""
    pairs = zip(_codes(skips.tolist(), FIRST_SKIP_LEVEL), encode_steps(samples, width), strict=True)
    return [skip + step for skip, step in pairs]


def encode_steps(samples: Samples, width: int) -> list[str]:
    """The same without the skips, for a lead that shares them with the first."""
    steps = _wrap(np.diff(samples, prepend=0), width)
    return _codes([_fold(step) for step in steps.tolist()], FIRST_LEVEL)


def restore_lines(folded: list[int], width: int) -> Samples:
    """The samples whose folded steps these are."""
    return _wrap(_unfold(folded).cumsum(), width)


def restore(folded: list[int], width: int) -> Samples:
    """The samples whose folded prediction errors these are."""
    half, mask = 1 << width - 1, (1 << width) - 1
    errors = _unfold(folded).tolist()
    steps, last, trust = errors[:1], 0, TRUSTED
    for error in errors[1:]:
        step = (error + last + half & mask) - half if trust >= TRUSTED else error
        steps.append(step)
        trust, last = NEXT_TRUST[step ^ last < 0][trust], step
    return _wrap(np.array(steps, np.int64).cumsum(), width)


def _wrap(values: Samples, width: int) -> Samples:
    half = 1 << width - 1
    return (values + half & 2 * half - 1) - half


def _fold(error: int) -> int:
    return 2 * error if error >= 0 else -2 * error - 1


def _unfold(folded: list[int]) -> Samples:
    codes = np.array(folded, np.int64)
    return codes >> 1 ^ -(codes & 1)


def _codes(numbers: list[int], level: int) -> list[str]:
    codes = []
    for number in numbers:
        code, level = _code(number, level)
        codes.append(code)
    return codes


@lru_cache(maxsize=1 << 14)
def _code(folded: int, level: int) -> tuple[str, int]:
    order = level >> LEVEL_SHIFT
    excess = folded.bit_length() - order
    if excess <= 0:
        return f"{1 << order | folded:b}", max(level - 1 - (excess < 0), 0)
    return "0" * (excess + (excess >= ESCAPE_ZEROS)) + f"{folded:b}", level + excess
