"""The model of the frame queue."""

import numpy as np

from ..inputs import takes
from ..streams import Samples
from .frame_queue_plan import DEPTH, check_depth


@takes(plain="byte")
class FrameQueue:
    """Queue frames that end in a zero byte, and drop those that do not fit.

    What is dropped depends on the reader's pace. The model has the two extremes: a reader that
    takes each frame before the next begins, and one that is stalled.

    Attributes:
        lost: Frames dropped so far.
    """

    latency = 0

    def __init__(self, *, depth: int = DEPTH) -> None:
        check_depth(depth)
        self._depth = depth
        self._whole = self._partial = b""
        self.lost = 0

    def process(self, data: Samples, *, stalled: bool = False) -> Samples:
        """The bytes that leave while these arrive: none if the reader is `stalled`."""
        *frames, partial = (self._partial + data.astype(np.uint8).tobytes()).split(b"\0")
        self._partial = partial[: self._depth]
        out = bytearray()
        for frame in [*frames, None]:
            if not stalled:
                out += self._whole
                self._whole = b""
            if frame is None:
                break
            # One place in the ring stays empty, but the first byte waits in the output register.
            if max(len(self._whole) - 1, 0) + len(frame) + 1 < self._depth:
                self._whole += frame + b"\0"
            else:
                self.lost += 1
        return np.frombuffer(out, np.uint8).astype(np.int64)
