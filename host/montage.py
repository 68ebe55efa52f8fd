"""The leads of an output: those that were measured, and those that the host derives from them."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..golden.errors import InputError
from ..golden.streams import Floats
from .readers.channels import standard_lead
from .readers.leads import DEPENDENT
from .readers.recording import ONE_LEAD

_Scalar = TypeVar("_Scalar", bound=np.generic)


def by_lead(samples: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """A view with a column for each lead, even if there is only one."""
    return samples if samples.ndim == 2 else samples[:, None]


class Montage:
    """The leads in the order in which they are written. Derived leads follow I and II.

    Args:
        measured: The names of the chain's leads.
        derive: Whether to add those of III, aVR, aVL and aVF that were not measured.

    Attributes:
        derived: The names of the leads that are added.
        names: The names of all.
        weights: A row for each of `names`, with its share of each measured lead.
    """

    def __init__(self, measured: Sequence[str] = ONE_LEAD, *, derive: bool = False) -> None:
        self.measured = tuple(measured)
        standard, unit = list(map(standard_lead, measured)), np.eye(len(measured))
        rows = list(zip(measured, unit, strict=True))
        self.derived = tuple(name for name in DEPENDENT if derive and name not in standard)
        if derive:
            if not {"I", "II"} <= set(standard):
                raise InputError(
                    f"--derive needs leads I and II, and there is only {', '.join(measured)}: "
                    "name them with --leads, or drop --derive"
                )
            limbs = [standard.index("I"), standard.index("II")]
            at = max(*limbs, standard.index("III") if "III" in standard else 0) + 1
            rows[at:at] = [(name, np.array(DEPENDENT[name]) @ unit[limbs]) for name in self.derived]
        self.names = tuple(name for name, _ in rows)
        self.weights = np.array([weights for _, weights in rows])

    @property
    def notes(self) -> list[str]:
        """A line that says which leads are derived, if any is."""
        return [derivation_note(self.derived)] if self.derived else []

    def spread(self, measured: Floats) -> Floats:
        """A column for each of `names`. A derived lead is missing wherever I or II is."""
        if not self.derived:
            return measured
        return np.stack([measured[:, row != 0] @ row[row != 0] for row in self.weights], axis=1)


def derivation_note(derived: Sequence[str]) -> str:
    """What every output says of these leads."""
    return f"{', '.join(derived)}: derived on the host from I and II, not measured"
