"""Find the undamaged frames in a stream of bytes."""

from collections.abc import Iterator

from cobs import cobs

from ...golden.link.framer_plan import MAX_FRAME_BYTES, checksum

#: A header and a checksum.
_SHORTEST = 6


class Deframer:
    """Split at zeros, undo COBS and check the CRC, in bounded memory.

    Attributes:
        damaged: Stretches between zeros that were not just one good frame.
    """

    def __init__(self) -> None:
        self._partial = b""
        self.damaged = 0

    def feed(self, data: bytes) -> Iterator[bytes]:
        """The payload of each good frame that these bytes complete."""
        *stretches, partial = (self._partial + data).split(b"\0")
        self._partial = partial[-MAX_FRAME_BYTES - 1 :]
        for stretch in filter(None, stretches):
            payload = _open(stretch) if len(stretch) <= MAX_FRAME_BYTES else None
            if payload is None:
                self.damaged += 1
                payload = _salvage(stretch[-MAX_FRAME_BYTES:])
            if payload is not None:
                yield payload


def _open(stuffed: bytes) -> bytes | None:
    try:
        frame = cobs.decode(stuffed)
    except cobs.DecodeError:
        return None
    payload = frame[:-2]
    return payload if len(frame) >= _SHORTEST and checksum(payload) == frame[-2:] else None


def _salvage(stretch: bytes) -> bytes | None:
    """When a delimiter is lost, the frame after it is still whole at the end of the stretch."""
    # COBS codes point to one another, so few places lead exactly to the end.
    starts = {len(stretch)}
    for start in reversed(range(len(stretch))):
        if start + stretch[start] in starts:
            starts.add(start)
    return next(filter(None, (_open(stretch[start:]) for start in sorted(starts))), None)
