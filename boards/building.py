"""From a configuration to a bitstream, and from a bitstream to a board."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from ..golden.adc.adc_plan import Adc
from ..golden.config import Config
from ..golden.errors import InputError
from ..golden.link.uart_plan import DEFAULT_BAUD
from .advice import problem
from .flow import TOP, Flow
from .loader import load
from .pins import BoardTop
from .platforms import Board, find_board

#: The tools' files that are kept, and their names in the output folder.
_LOGS = {f"{TOP}.rpt": "yosys.log", f"{TOP}.tim": "nextpnr.log"}


@dataclass(frozen=True, kw_only=True)
class Report:
    """The outcome of a build, as `report.json` has it.

    Attributes:
        bitstream: The file's name in the output folder; None if there is a `problem`.
        problem: By how much the design missed timing or did not fit, and what to drop.
        fmax_mhz: The highest clock rate after routing; None if it did not fit.
        measure: False where the fine R time and the QRS area were left out to save room.
        in_logic: The memories that were built from logic cells, for want of block RAM.
        pins: The board's pin for each of the converter's signals.
        outputs: The FPGA's pin for the serial line, the trigger and each LED.
        tools: Each tool that was used, with its version and where it came from.
    """

    board: str
    adc: str
    bitstream: str | None
    problem: str | None
    logic_cells: int
    logic_cells_available: int
    bram: int
    bram_available: int
    spram: int
    dsp: int
    fmax_mhz: float | None
    clock_mhz: float
    baud: float
    measure: bool
    config: Config
    in_logic: list[str]
    pins: dict[str, str]
    tools: list[str]
    outputs: dict[str, str] = field(default_factory=dict)


def build(
    config: Config,
    board: Board | str,
    adc: Adc | str,
    out: Path | str,
    *,
    baud: float = DEFAULT_BAUD,
    adc_gain: float | None = None,
    adc_channel: int = 0,
    lead_off: bool = True,
    pins: Mapping[str, str] | None = None,
    seed: int = 1,
    say: Callable[[str], None] = lambda _: None,
) -> Report:
    """Build a bitstream, and write it into the folder `out` with `report.json` and the logs.

    A design that does not fit or misses timing leaves no bitstream, not even an earlier one, and
    its report has a `problem`. `seed` is the placer's, and `say` is told of each step. For the
    other arguments see `BoardTop`.

    Raises:
        InputError: The options are impossible, or a tool is missing. Nothing is written.
        ToolError: A tool failed. Nothing is written.
    """
    design = BoardTop(
        config,
        board,
        adc,
        baud=baud,
        adc_gain=adc_gain,
        adc_channel=adc_channel,
        lead_off=lead_off,
        pins=pins,
    )
    platform = design.board.platform()
    clock_hz = platform.default_clk_frequency / design.divisor(platform)
    flow = Flow(platform, design, clock_hz=clock_hz, seed=seed, say=say)
    clock_mhz = clock_hz / 1e6
    bitstream = f"ecgate{Path(flow.bitstream).suffix}"
    out = Path(out)
    with _workshop(out) as name:
        work = Path(name)
        in_logic = flow.synthesise(work)
        placement = flow.place(work)
        trouble = problem(placement, design.config, clock_mhz)
        if not trouble:
            flow.pack(work)
        report = Report(
            board=design.board.name,
            adc=design.adc,
            bitstream=None if trouble else bitstream,
            problem=trouble,
            logic_cells=placement.used["logic_cells"],
            logic_cells_available=placement.available["logic_cells"],
            bram=placement.used["bram"],
            bram_available=placement.available["bram"],
            spram=placement.used.get("spram", 0),
            dsp=placement.used["dsp"],
            fmax_mhz=placement.fmax_mhz,
            clock_mhz=clock_mhz,
            baud=baud,
            measure=design.board.measure,
            config=design.config,
            in_logic=in_logic,
            pins=design.wiring,
            tools=[str(tool) for tool in flow.tools],
            outputs={
                name: port.io.metadata[0].name
                for name, port in design.ports.items()
                if not name.startswith("pins_")
            },
        )
        (work / "report.json").write_text(json.dumps(asdict(report), indent=2) + "\n")
        if trouble:
            (out / bitstream).unlink(missing_ok=True)
        kept = {**_LOGS, **({} if trouble else {flow.bitstream: bitstream})}
        for draft, final in {**kept, "report.json": "report.json"}.items():
            (work / draft).replace(out / final)
    return report


def _workshop(out: Path) -> TemporaryDirectory[str]:
    """A scratch folder inside `out`, from where a finished file moves in one step."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        return TemporaryDirectory(prefix=".ecgate-", dir=out)
    except OSError as error:
        raise InputError(f"cannot write in {out} ({error.strerror}): choose another") from None


def program(
    board: Board | str,
    bitstream: Path | str,
    *,
    flash: bool = False,
    say: Callable[[str], None] = lambda _: None,
) -> None:
    """Load a bitstream into the board on USB; with `flash`, so that it survives a power cycle.

    The iCE40 boards are always programmed through their flash. `say` is given each line that
    openFPGALoader prints. Raises `ToolError` if it fails, whatever its exit status.
    """
    board, bitstream = find_board(board), Path(bitstream)
    if not bitstream.is_file():
        raise InputError(f"there is no bitstream {bitstream}: build it first")
    load(board, bitstream, flash=flash, say=say)
