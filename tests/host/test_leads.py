"""What the host makes of pieces that have a column for each lead."""

import io
from dataclasses import replace

import edfio
import numpy as np
import pytest
import wfdb
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from rich.console import Console

from ecgate.golden.config import Config
from ecgate.golden.errors import InputError
from ecgate.host.capturing.live import Monitor
from ecgate.host.capturing.recorder import Captured
from ecgate.host.changes import Against, compare
from ecgate.host.events import Event
from ecgate.host.link import Losses, Piece
from ecgate.host.link.piece import BEAT
from ecgate.host.montage import Montage
from ecgate.host.readers import Recording
from ecgate.host.readings import Readings
from ecgate.host.sheet import Sheet
from ecgate.host.writers.event_table import read_events
from ecgate.host.writers.record import RecordWriter

FS = 100
EIGHT = ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"]
TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", *EIGHT[2:]]


def noise_piece(leads, seconds=10, uv=500):
    values = np.random.default_rng(0).integers(-uv, uv, (round(seconds * FS), leads)).astype(float)
    return Piece(0, FS, values, beats=np.array([(s, 0) for s in np.arange(0.5, seconds)], BEAT))


def limb_leads(one, two):
    return np.column_stack([two - one, -(one + two) / 2, one - two / 2, two - one / 2])


def write(folder, piece, montage, width=16, **options):
    config = Config(fs=FS, leads=len(montage.measured), width=width)
    with RecordWriter(folder, "r", config, montage=montage, **options) as writer:
        for part in piece.split(333):
            writer.write(part)
    return writer


def test_derived_leads_follow_the_limb_leads_and_need_both():
    assert Montage(EIGHT, derive=True).names == tuple(TWELVE)
    montage = Montage(["V1", "ECG II", "Lead I", "iii", "V2"], derive=True)
    assert montage.names == ("V1", "ECG II", "Lead I", "iii", "aVR", "aVL", "aVF", "V2")
    rows = montage.spread(np.array([[np.nan, 6, 2, 9, 1], [5, np.nan, 2, 9, 1]]))
    assert_array_equal(rows, [[np.nan, 6, 2, 9, -4, -1, 5, 1], [5, np.nan, 2, 9, *[np.nan] * 3, 1]])
    with pytest.raises(InputError, match="needs leads I and II, and there is only I, MLII"):
        Montage(["I", "MLII"], derive=True)


def test_each_lead_has_its_own_offset_clipping_and_gaps():
    uv = np.array([[1, 1e6, np.nan], [np.nan, 1e6 + 5, np.nan], [3, 1e6 - 4e4, np.nan]] * 2)
    uv[5, 1] = 2e6
    readings = Readings(Recording.from_array(uv, FS), Config(fs=FS, leads=3))
    (chunk,) = (chunk.reshape(-1, 3) for chunk in readings.chunks(padding=1))
    assert chunk["value"].T.tolist() == [
        [1, 2, 3, 1, 2, 3, 3],
        [-2, 3, -32768, -2, 3, 32767, 32767],
        [0] * 7,
    ]
    assert_array_equal(chunk["lead_off"][:6], np.isnan(uv))
    assert_array_equal(readings.is_missing(np.arange(6)), np.isnan(uv))
    assert readings.offsets_uv.tolist() == [0, 1e6 + 2, 0]
    assert (readings.clipped.tolist(), readings.missing.tolist()) == ([0, 2, 0], [2, 0, 6])


def test_wfdb_and_edf_hold_twelve_leads_and_say_which_are_derived(tmp_path):
    piece, offsets = noise_piece(8), 1001.0 * np.arange(8)
    piece.uv[0, :2] = -16384, 16383  # III is then beyond the chain's 15 bits
    piece.uv[400:450] = np.nan
    piece.lead_off[100:200, 2] = True
    write(tmp_path, piece, Montage(EIGHT, derive=True), 15, offset_uv=offsets, edf=True)
    uv = piece.uv + offsets
    wanted = np.rint(np.column_stack([uv[:, :2], limb_leads(*uv.T[:2]), uv[:, 2:]]))

    record = wfdb.rdrecord(tmp_path / "r")
    assert record.sig_name == TWELVE
    assert_allclose(1000 * record.p_signal, wanted, atol=1e-6)
    assert record.comments == [
        "III, aVR, aVL, aVF: derived on the host from I and II, not measured"
    ]
    counts = wfdb.rdrecord(tmp_path / "r", physical=False)
    assert [c % 65536 for c in counts.checksum] == counts.calc_checksum()

    edf = edfio.read_edf(tmp_path / "r.edf")
    assert list(edf.labels) == TWELVE
    wanted[400:450] = wanted[399]
    assert_allclose(np.transpose([signal.data for signal in edf.signals]), wanted, atol=1e-6)
    assert [s.label for s in edf.signals if "derived" in s.transducer_type] == TWELVE[2:6]
    notes = [tuple(note) for note in edf.annotations if note.text != "beat"]
    assert notes == [(1, 1, "lead_off@@V1"), (4, 0.5, "missing")]


def test_events_name_their_lead_and_only_noise_on_all_costs_trust(tmp_path):
    piece = noise_piece(2)
    piece.lead_noise[100:600, 0] = piece.lead_noise[500:700, 1] = piece.noise[500:600] = True
    piece.clipped[990:, 1] = True
    writer = write(tmp_path, piece, Montage(["I", "chest, left"]))
    assert list(read_events(tmp_path / "r.events.csv")) == [
        Event(1, 6, "lead_noise", "I"),
        Event(5, 6, "noise"),
        Event(5, 7, "lead_noise", "chest, left"),
        Event(9.9, 10, "clipped", "chest, left"),
    ]
    assert writer.untrusted == 1
    assert writer.events["lead_noise"] == {"count": 2, "seconds": 6}
    assert writer.lead_events["I"] == {"lead_noise": {"count": 1, "seconds": 5}}


def test_a_change_names_its_lead(tmp_path):
    piece, montage = noise_piece(2), Montage(["I", "II"])
    piece.lead_noise[100:200, 0] = True
    write(tmp_path / "old", piece, montage)
    changed = replace(piece, uv=piece.uv.copy(), lead_noise=piece.lead_noise[:, ::-1])
    changed.uv[300, 1] += 7
    write(tmp_path / "new", changed, montage)
    counts, lines = compare(Against(tmp_path / "old"), tmp_path / "new", "r")
    assert list(counts) == [
        "samples changed",
        "lead_noise events of I lost",
        "lead_noise events of II added",
    ]
    assert lines[0].endswith(f"-> {changed.uv[300, 1]:g} µV in II)")
    write(tmp_path / "new", replace(piece, lead_noise=piece.clipped), Montage(["II", "I"]))
    assert (
        "(2 (I II) -> 2 (II I))" in compare(Against(tmp_path / "old"), tmp_path / "new", "r")[1][0]
    )


def test_the_live_view_draws_every_lead_and_names_those_with_flags():
    piece, file = noise_piece(3, 4), io.StringIO()
    piece.lead_off[200:, 0] = piece.lead_noise[300:, 2] = True
    piece.uv[:, 1] *= 30
    record = Captured("r", Config(fs=FS, leads=3), 0, Losses(), 4, leads=["I", "II", "V1"])
    with Monitor(Console(file=file, width=100, height=15), trace=True) as monitor:
        monitor.show(piece, record)
    _, status, *rows, signs = file.getvalue().splitlines()
    assert "60 bpm   LEAD OFF on I   noise on V1" in status
    assert [row[:2].strip() for row in rows[::4]] == record.leads and len(rows) == 12
    assert len({row.index("mV") for row in rows if "mV" in row}) == 1
    assert signs.strip() == "x" * 44


def drawn(sheet, gid):
    return [a for a in sheet.grid.get_children() if a.get_gid() == gid]


def test_the_sheet_is_true_to_scale_in_its_pixels(tmp_path):
    piece = Piece(0, FS, np.zeros((10 * FS, 2)))
    piece.uv[200:400, 0] = 2000
    Sheet(piece, Config(fs=FS, leads=2), Montage(["I", "II"]), "r").save(tmp_path / "r.png")
    with Image.open(tmp_path / "r.png") as image:
        per_mm = image.info["dpi"][0] / 25.4
        assert np.array(image.size) / per_mm == pytest.approx([297, 210])
    pixels = imread(tmp_path / "r.png")[round(26 * per_mm) : round(105 * per_mm), :, :3]
    ink = pixels.max(2) < 0.5
    # The step's top and the pulse's, and the zero line under them.
    lines = np.flatnonzero(ink[:, : round(150 * per_mm)].sum(1) > 4.5 * per_mm)
    step, pulse, zero = lines[np.diff(lines, prepend=-9) > 2]
    assert np.array([zero - step, zero - pulse]) / per_mm == pytest.approx([20, 10], abs=0.2)
    assert ink[step].sum() / per_mm == pytest.approx(50, abs=0.5)
    rules = np.flatnonzero(np.diff((pixels[round(1.5 * per_mm), :, 1] < 0.97) * 1) > 0)
    assert len(rules) == 261 and np.diff(rules) / per_mm == pytest.approx(1, abs=0.13)


@pytest.mark.parametrize(("seconds", "starts"), [(10, [0, 250, 500, 750]), (6.5, [200] * 4)])
def test_twelve_leads_stand_in_their_places(seconds, starts):
    piece, montage = noise_piece(8, seconds), Montage([name.lower() for name in EIGHT], derive=True)
    piece.lead_noise[starts[1] + 10 : starts[1] + 50, 0] = True
    sheet = Sheet(piece, Config(fs=FS, leads=8), montage, "r")
    uv = dict(zip(TWELVE, montage.spread(piece.uv).T, strict=True))
    zeros = [pulse.get_ydata()[0] for pulse in drawn(sheet, "pulse")]
    assert len(zeros) == 4 and zeros == sorted(zeros, reverse=True)
    for n, name in enumerate(TWELVE):
        column, row = divmod(n, 3)
        x_mm, y_mm = drawn(sheet, name + "*" * (name in TWELVE[2:6]))[0].get_data()
        assert_allclose(x_mm, 10 + 62.5 * column + np.arange(250) / 4)
        assert_allclose(y_mm, zeros[row] + uv[name][starts[column] :][:250] / 100)
    assert_allclose(drawn(sheet, "II")[1].get_ydata(), zeros[3] + uv["II"] / 100)
    # Noise on I shows on what is derived from it, and on I and III too if they show that time.
    assert len(drawn(sheet, "lead_noise")) == (3 if seconds == 10 else 5)
    words = " ".join(text.get_text() for text in sheet.grid.texts)
    assert "Not a medical device" in words and "derived on the host" in words
    assert ("every column begins at 2.00 s" in words) == (seconds < 10)


def test_other_leads_get_a_row_each_and_nothing_leaves_the_grid_unsaid():
    piece = noise_piece(3)
    piece.uv[:, 0] += 300_000
    piece.uv[:, 1], piece.uv[50, 2] = np.nan, -30_000
    sheet = Sheet(piece, Config(fs=FS, leads=3, baseline="off"), Montage(["A", "B", "C"]), "r")
    assert [len(drawn(sheet, name)[0].get_xdata()) for name in "ABC"] == [1000] * 3
    words = [text.get_text() for text in sheet.grid.texts]
    assert "B (no signal)" in words
    assert "Note: each lead is centred on its median; C runs off the grid" in words
