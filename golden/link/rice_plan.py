"""The constants of the link's sample code."""

#: The code's order is `level >> LEVEL_SHIFT`: it takes that many steps to change by one.
LEVEL_SHIFT = 2
FIRST_LEVEL = 20
#: With bounded sampling, the skips have a level of their own.
FIRST_SKIP_LEVEL = 8
#: No sample's code starts with exactly this many zeros; the link's events do.
ESCAPE_ZEROS = 3
#: A step is expected to repeat the last one while `trust` is at least this, and else to be zero.
#: A wave keeps its direction, whereas noise turns often and following it would amplify it.
TRUSTED = 4
#: The next `trust`, by whether a step turned and by the last `trust`.
NEXT_TRUST = (1, 2, 3, 4, 5, 6, 7, 7), (0, 0, 0, 1, 2, 3, 4, 5)


def most_bits(samples: float, width: int) -> float:
    """A bound on the codes of a frame's first samples, in a straight line between whole numbers.

    A sample costs more than `width + 1` bits only by as much as it raises the level, and letting
    the level fall again saves at least that much. So the worst case raises it as fast as it can.
    """
    level = FIRST_LEVEL
    for _ in range(int(samples)):
        level += width - (level >> LEVEL_SHIFT)
    last_rise = samples % 1 * (width - (level >> LEVEL_SHIFT))
    return samples * (width + 1) + level + last_rise - FIRST_LEVEL
