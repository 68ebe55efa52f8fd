"""How much each method bends the ST segments and T waves of short, marked records."""

import numpy as np

from ecgate.golden.streams import Floats
from ecgate.host.batch import OnProgress

from .common import LUDB_FS, OTHER_LEADS, LudbRecord, each, ludb_records, table
from .wander import METHODS

#: In samples: the PR level before a QRS begins, and the point in ST after it ends.
PR_WINDOW, ST_POINT = np.arange(-13, -3), 30
LEADS = {"isoelectric": ("ii",), "isoelectric-unseen": OTHER_LEADS}


def run() -> dict[str, str]:
    return {name: compare(leads) for name, leads in LEADS.items()}


def compare(leads: tuple[str, ...]) -> str:
    records = [record for lead in leads for record in ludb_records(lead)]
    errors = np.array([found for found in each(measure, records) if found])  # record, method, wave
    rows = [
        [name, *np.percentile(errors[:, n], [50, 90], axis=0).T.ravel()]
        for n, name in enumerate(METHODS)
    ]
    columns = [f"{at}, {rank}, µV" for at in ("ST", "T") for rank in ("median", "90th percentile")]
    return f"{table(['Method', *columns], rows, digits=1)}\n\nOver {len(errors)} signals."


def measure(record: LudbRecord, _: OnProgress) -> list[list[float]] | None:
    """For each method, the mean bend in ST and at the middle of T. None if no T wave is marked."""
    complexes = [(on, off) for kind, on, off in record.waves if kind == "N"]
    onsets = np.array([on for on, _ in complexes])
    st = [off + ST_POINT for _, off in complexes[:-1]]
    t = [(on + off) // 2 for kind, on, off in record.waves if kind == "t"]
    t = [at for at in t if st and onsets[0] < at < onsets[-1]]
    if not t:
        return None
    windows = onsets[:, None] + PR_WINDOW

    def above_pr(uv: Floats) -> Floats:
        return uv - np.interp(np.arange(len(uv)), windows.mean(1), uv[windows].mean(1))

    bends = [above_pr(clean(record.uv, LUDB_FS) - record.uv) for clean in METHODS.values()]
    return [[abs(bend[at].mean()) for at in (st, t)] for bend in bends]
