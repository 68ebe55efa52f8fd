"""Find where the RTL first parts from the models. This runs only after a mismatch."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.lib import data, wiring
from numpy.typing import NDArray

from ..golden import chain as model
from ..golden.chain_plan import choose_stages
from ..golden.streams import Records, columns, records
from ..rtl.chain import KINDS, Chain
from ..sim.harness import START_UP_CYCLES, Simulation
from ..sim.taps import Tapped
from .engines import Comparison, Difference, on_grid
from .processing import Processing

Items = NDArray[Any]

_BLOCK = 512
#: The waveform has the input sample that brings out the wrong item, and this many before it.
_LEAD_IN = 3
_STEP_CYCLES = 32
_BYTE_STREAMS = ("framer", "o")


@dataclass(frozen=True)
class Mismatch:
    """The first item in which the RTL differs from the model.

    Attributes:
        core: The stage that gave it, or "chain" if it shows only at the chain's ports.
        sample: The input sample that it belongs to; for a link byte, the one on which it left.
        time_s: That sample's time.
        field: The field that differs.
        rtl: The RTL's value; None if it gave no such item.
        model: The model's value; None if it gave no such item.
        cause: "core" if the core also fails alone, "chain" if it fails only in the chain, and None
            if the search did not get that far.
        advice: The same in words.
        due_s: The time of the input sample that brings the item out, later by the latency.
        waveform: The name of a VCD file that ends with the item.
        replay: A command that shows the mismatch again.
        lead: Which of several leads the item is of; None for one lead, or for a link byte.
    """

    core: str
    sample: int | None
    time_s: float | None
    field: str
    rtl: int | None
    model: int | None
    cause: str | None
    advice: str
    due_s: float | None = None
    waveform: str | None = None
    replay: str | None = None
    lead: str | None = None

    def __str__(self) -> str:
        at = "" if self.sample is None else f" at sample {self.sample} ({self.time_s:.4f} s)"
        at += f" of lead {self.lead}" if self.lead else ""
        got, wanted = ("absent" if value is None else value for value in (self.rtl, self.model))
        return (
            f"first mismatch in {self.core}{at}: {self.field} is {got} in the RTL "
            f"and {wanted} in the model. {self.advice}"
        )


def locate(processing: Processing, waveform: Path | None = None) -> Mismatch | None:
    """Where a finished pass first went wrong; None if it did not. Nothing here can fail the run."""
    if not (seen := processing.chain.first_difference):
        return None
    port, difference = seen
    field = (
        f"byte {difference.item}"
        if port == "o"
        else f"{port} {difference.item}'s {difference.field}"
    )
    coarse = Mismatch("chain", None, None, field, difference.rtl, difference.model, None, "")
    try:
        found = _Search(processing).run(waveform)
    except Exception as error:  # the verdict matters more than the search
        if waveform:
            waveform.unlink(missing_ok=True)
        return replace(coarse, advice=f"The search for its core failed: {error}")
    return found or replace(coarse, advice="It did not recur in a second simulation.")


class _Models:
    """The chain's model, with what goes into and comes out of each stage."""

    def __init__(self, processing: Processing) -> None:
        self._chain = model.Chain(processing.config)
        self.inputs: dict[str, Items] = {}

    def feed(self, readings: Records) -> dict[str, Items]:
        """Each stage's output in the signal's order, and then the chain's own ports."""
        outputs = {}

        def note(name: str, taken: Items, given: Items) -> None:
            self.inputs[name], outputs[name] = taken, given

        ports = self._chain.process_with_probe(readings, note)
        return outputs | ports


class _Search:
    """Watch every stage's output inside the chain, then try the first that differs on its own."""

    def __init__(self, processing: Processing) -> None:
        self._processing, self._config = processing, processing.config
        self._engine = processing.chain.engine
        self._length = processing.recording.length + processing.padding
        chain = Chain(self._config, probe=True)
        self._taps = {name: f"tap_{name}" for name in chain.stages}
        streams = {tap: chain.stages[name].o for name, tap in self._taps.items()}
        self._tapped = Tapped(on_grid(chain), streams)

    def run(self, waveform: Path | None) -> Mismatch | None:
        if not (found := self._first()):
            return None
        name, difference, block = found
        due = self._due(name, difference.item, block)
        cause = "core" if self._fails_alone(name, difference.item, due, waveform) else "chain"
        if cause == "chain" and waveform:
            self._replay(self._tapped, None, name, difference.item, due, waveform)

        sample, number = divmod(difference.item, self._config.leads)
        field = difference.field
        lead = self._processing.recording.leads[number] if self._config.leads > 1 else None
        if name in _BYTE_STREAMS:
            sample, field, lead = due, f"byte {difference.item}", None
        elif name == "interpolator":
            sample //= self._config.upsample
        return Mismatch(
            core=name if name in self._taps else "chain",
            sample=sample,
            time_s=sample / self._config.fs,
            field=field,
            rtl=difference.rtl,
            model=difference.model,
            cause=cause,
            advice=self._advice(name, cause),
            due_s=due / self._config.fs,
            waveform=waveform.name if waveform else None,
            lead=lead,
        )

    def _first(self) -> tuple[str, Difference, int] | None:
        """The first stream to differ, how, and the block in which the model gives that item."""
        models = _Models(self._processing)
        comparisons: dict[str, Comparison] = defaultdict(Comparison)
        given: dict[str, list[int]] = defaultdict(lambda: [0])
        with Simulation(self._tapped, engine=self._engine) as simulation:
            for readings in self._readings(0, self._length):
                got = simulation.feed(i=readings)
                for name, items in models.feed(readings).items():
                    comparisons[name].add(got[self._taps.get(name, name)], items)
                    given[name].append(given[name][-1] + len(items))
                if any(comparison.unequal for comparison in comparisons.values()):
                    break
        # A wrong value goes before a short stream, which a later stage may have stalled.
        for name in sorted(comparisons, key=lambda name: not comparisons[name].unequal):
            if difference := comparisons[name].first:
                return name, difference, bisect_right(given[name], difference.item) - 1
        return None

    def _due(self, name: str, item: int, block: int) -> int:
        """The sample on which the model gives an item; the last, if it never does."""
        models, start = _Models(self._processing), block * _BLOCK
        given = sum(len(models.feed(readings)[name]) for readings in self._readings(0, start))
        for number, reading in enumerate(self._readings(start, self._length, 1), start):
            given += len(models.feed(reading)[name])
            if given > item:
                return number
        return self._length - 1

    def _fails_alone(self, name: str, item: int, due: int, waveform: Path | None) -> bool:
        if name not in self._taps:
            return False
        core = on_grid(choose_stages(self._config, KINDS, measure=True)[name])
        difference = self._replay(core, _adapter(core), name, item, due, waveform)
        return difference is not None and difference.item <= item

    def _replay(
        self,
        design: wiring.Component,
        adapt: Callable[[Items], Items] | None,
        name: str,
        item: int,
        due: int,
        waveform: Path | None,
    ) -> Difference | None:
        """Run one core on its model's input, or without `adapt` the chain, until an item is out."""
        models, comparison = _Models(self._processing), Comparison()
        port, start = "o" if adapt else self._taps.get(name, name), max(due - _LEAD_IN, 0)

        def through_models(readings: Records) -> tuple[Items, Items]:
            expected = models.feed(readings)[name]
            return adapt(models.inputs[name]) if adapt else readings, expected

        with Simulation(design, engine=self._engine, vcd=waveform) as simulation:
            simulation.record(False)
            for inputs, expected in map(through_models, self._readings(0, start)):
                comparison.add(simulation.feed(i=inputs)[port], expected)
            simulation.record(True)
            inputs, expected = through_models(np.concatenate([*self._readings(start, due + 1)]))
            most_cycles = (
                len(inputs) + 2 * self._config.leads
            ) * design.cycles + START_UP_CYCLES * (not start)
            for _ in range(most_cycles // _STEP_CYCLES + 2):
                comparison.add(simulation.feed(_STEP_CYCLES, i=inputs)[port], expected)
                inputs, expected = inputs[:0], expected[:0]
                if comparison.received > item:
                    break
        return comparison.first

    def _readings(self, first: int, end: int, size: int = _BLOCK) -> Iterator[Records]:
        """Every lead's readings from sample `first` up to `end`, `size` samples at a time."""
        start = 0
        for chunk in self._processing.inputs():
            if start >= end:
                return
            periods = chunk.reshape(-1, self._config.leads)
            part = periods[max(first - start, 0) : end - start]
            yield from (part[at : at + size].reshape(-1) for at in range(0, len(part), size))
            start += len(periods)

    def _advice(self, name: str, cause: str) -> str:
        if cause == "core":
            return "The core also differs when it runs alone."
        if name not in self._taps:
            return f"Every core agrees with its model, so look at the wiring to the port `{name}`."
        shares = name in Chain(self._config).sharing
        return (
            "The core agrees when it runs alone, so look at the chain: the wiring into it, "
            f"{'the shared sequencer, ' * shares}or how it takes a stall."
        )


def _adapter(core: wiring.Component) -> Callable[[Items], Items]:
    """From a model's input to a core's. As in the chain, a field that nothing drives is zero."""
    shape = core.i.payload.shape()
    if not isinstance(shape, data.Layout):
        return lambda items: items
    names = [str(name) for name, _ in shape]
    return lambda items: records(**dict.fromkeys(names, 0) | columns(items, *names))
