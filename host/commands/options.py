"""The groups of options that commands share.

A command takes a group as one parameter, such as `chain: ChainFlags`; `expand` shows typer the
group's fields in its place.
"""

import dataclasses
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from ...golden.config import MAX_FS, MAX_LEADS, Config, Sampling
from ...golden.errors import InputError
from ...golden.sampling.profile import load_profile
from ...rtl.export.catalog import Entry
from ..readers import InputOptions, Recording, open_recording


def _option(metavar: str, text: str, panel: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


_Fs = Annotated[
    float | None, _option("HZ", "Sample rate, 50 to 2000; for a file, its own by default.", "Chain")
]
_Leads = Annotated[
    str | None,
    _option("all|NAME,...|N", "A recording's leads, or how many a build has (one).", "Chain"),
]
Engine = Annotated[
    str, typer.Option(metavar="verilator|amaranth|golden", help="The simulator, or the models.")
]
Derive = Annotated[
    bool, typer.Option("--derive", help="Add III, aVR, aVL and aVF, from I and II on the host.")
]
Jobs = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="Inputs at a time.", show_default="one for each core"),
]


@dataclass(frozen=True)
class ChainFlags:
    """The options that describe a chain, as typed."""

    fs: _Fs = None
    baseline: Annotated[str, _option("wpl|linear|off", "Wander removal (wpl).", "Chain")] = "wpl"
    mains: Annotated[str, _option("off|50|60", "Mains notch (off).", "Chain")] = "off"
    upsample: Annotated[int | None, _option("1|2|4|8|16", "Raise the rate (1).", "Chain")] = None
    kernels: Annotated[
        str | None,
        _option("K,K,...", "One of ccik, cc, cs, cl, l6 a doubling (the most accurate).", "Chain"),
    ] = None
    sampling: Annotated[
        str, _option("fixed|adaptive|direct|bounded", "Which samples are kept (fixed).", "Chain")
    ] = "fixed"
    profile: Annotated[
        str | None, _option("FILE", "A TOML profile, or diagnostic or monitoring.", "Chain")
    ] = None
    tolerance: Annotated[
        float | None, _option("UV", "The largest error of bounded sampling (15).", "Chain")
    ] = None
    min_qrs: Annotated[
        float | None, _option("UV", "The smallest QRS, peak to peak, that is a beat.", "Chain")
    ] = None
    trigger: Annotated[
        bool, typer.Option("--trigger", help="Add the R trigger.", rich_help_panel="Chain")
    ] = False
    leads: _Leads = None
    width: Annotated[int, _option("BITS", "Bits in a sample, 12 to 24 (16).", "Chain")] = 16
    lsb: Annotated[float, _option("UV", "Microvolts in a count (1).", "Chain")] = 1.0

    def config(self, default_fs: float = Config.fs, leads: int | None = None) -> Config:
        """The chain, at `default_fs` unless --fs was given. --kernels alone implies --upsample.

        `leads` is how many a recording has. Without one, --leads must be a count.
        """
        if leads is None and self.leads is not None and not self.leads.isdecimal():
            raise InputError(
                f"--leads cannot be {self.leads!r} where there is no recording to take them from: "
                f"give a count, 1 to {MAX_LEADS}"
            )
        if self.mains not in ("off", "50", "60"):
            raise InputError(f"mains cannot be {self.mains!r}: use 50, 60 or off")
        kernels = [] if self.kernels is None else self.kernels.replace(" ", "").split(",")
        choices: dict[str, Any] = {
            "baseline": self.baseline,
            "kernels": kernels,
            "sampling": self.sampling,
        }
        return Config(
            fs=default_fs if self.fs is None else self.fs,
            width=self.width,
            lsb_uv=self.lsb,
            mains=None if self.mains == "off" else int(self.mains),
            upsample=2 ** len(kernels) if self.upsample is None else self.upsample,
            profile=None if self.profile is None else load_profile(self.profile),
            min_qrs_uv=self.min_qrs,
            tolerance_uv=self.tolerance,
            trigger=self.trigger,
            leads=leads or int(self.leads or 1),
            **choices,
        )

    def check_one_lead(self, command: str) -> None:
        """Refuse --leads in a command that draws its own signal."""
        if self.leads not in (None, "1"):
            raise InputError(
                f"the signals of `{command}` have one lead: drop --leads, "
                "or give `ecgate run` a recording"
            )

    def config_for(self, entry: Entry) -> Config:
        """The chain that one core is made for."""
        flags = self
        if self.sampling == Sampling.FIXED:
            # Before the configuration is made, since fixed sampling refuses a profile.
            flags = dataclasses.replace(self, sampling=entry.implies.get("sampling", self.sampling))
        return flags.config(entry.adc.default_fs if entry.adc else Config.fs)


@dataclass(frozen=True)
class InputFlags:
    """The options that say how to read a recording, as typed."""

    fs: _Fs = None
    channel: Annotated[
        str | None, _option("NAME|N", "The ECG's name, or its number from 0.", "Input")
    ] = None
    units: Annotated[str | None, _option("uV|mV|V", "The unit of the values.", "Input")] = None
    gain: Annotated[
        float | None, _option("COUNTS_PER_MV", "Stored values in one millivolt.", "Input")
    ] = None
    start: Annotated[float | None, _option("S", "Seconds to skip.", "Input")] = None
    duration: Annotated[float | None, _option("S", "Seconds to read at most.", "Input")] = None
    leads: _Leads = None

    def options(self) -> InputOptions:
        return InputOptions(
            channel=self.channel,
            units=self.units,
            gain=self.gain,
            fs=self.fs,
            start_s=self.start,
            duration_s=self.duration,
            leads=int(self.leads) if self.leads and self.leads.isdecimal() else self.leads,
        )


@contextmanager
def opened(path: Path, chain: ChainFlags, source: InputFlags) -> Iterator[tuple[Recording, Config]]:
    """One input of a batch, and the chain at its rate. An error in the block names the input."""
    recording = open_recording(path, source.options())
    try:
        yield recording, chain.config(recording.fs, len(recording.leads))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def check_for_batch(chain: ChainFlags, source: InputFlags) -> None:
    """Refuse what is wrong for every input once, rather than for each."""
    chain.config(MAX_FS, leads=1)
    source.options()


def expand(command: Callable[..., Any]) -> Callable[..., Any]:
    """`command`, with each group of options among its parameters spelt out."""
    groups: dict[str, Any] = {}
    flat: dict[str, inspect.Parameter] = {}
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flat |= inspect.signature(groups[name]).parameters
        else:
            flat[name] = parameter
    own = inspect.signature(command).parameters.keys() - groups.keys()

    @wraps(command)
    def expanded(**values: Any) -> Any:
        gathered = {
            name: group(**{field.name: values[field.name] for field in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        return command(**{name: values[name] for name in own}, **gathered)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in flat.values()]
    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {p.name: p.annotation for p in parameters}
    return expanded
