"""Run the cases through a chain, and judge them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from ...golden.config import Config
from ..link import Piece
from ..processing import Processing
from ..readers import Recording
from .cases import Case, drawn_cases, recorded_cases
from .rules import Response, Rule


@dataclass(frozen=True, eq=False)
class Outcome:
    """One case, the chain's response, and how often the RTL differed from its model."""

    case: Case
    response: Response
    mismatches: int | None = None

    def figures(self) -> Iterator[tuple[Rule, float, bool]]:
        """Each rule, the figure measured, and whether it holds. NaN holds nothing."""
        for rule in self.case.rules:
            figure = rule.measure(self.response)
            yield rule, figure, bool(rule.low <= figure <= rule.high)

    @property
    def holds(self) -> bool:
        return not self.mismatches and all(holds for _, _, holds in self.figures())


def check(
    config: Config, engine: str = "verilator", *, data: Path | None = None, seed: int = 0
) -> Iterator[Outcome]:
    """Each case's outcome. `data` is a folder of public databases, for the real rhythms."""
    for case in chain(
        drawn_cases(config.fs, seed), recorded_cases(config.fs, data) if data else ()
    ):
        yield respond(case, config, engine)


def respond(case: Case, config: Config, engine: str) -> Outcome:
    rail_uv = config.lsb_uv * (2 ** (config.width - 1) - 1)
    given = case.uv.clip(-rail_uv, rail_uv)
    processing = Processing(Recording.from_array(given, config.fs), config, engine)
    piece = Piece.join(list(processing.pieces()))
    own = slice(None, None, config.upsample)
    uv, flags = piece.uv[own] + processing.offset_uv, (piece.noise, piece.rapid, piece.pace)
    response = Response(config.fs, given, uv, piece.beats["time_s"], *(f[own] for f in flags))
    return Outcome(case, response, processing.chain.mismatches)
