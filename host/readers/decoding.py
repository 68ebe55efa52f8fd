"""Open text in whatever encoding it was saved."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from ...golden.errors import InputError

_SAMPLE_BYTES = 1 << 16
# UTF-32's little-endian mark begins with UTF-16's, so it has to be tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_EXPORT = "export the ECG as EDF, WFDB or CSV"
#: Binary formats that are not read, by their first bytes or their extension.
_NOT_TEXT = {
    (rb"PK\x03\x04", ""): "a spreadsheet or a zip archive: save it as CSV, or unpack it",
    (rb"\xd0\xcf\x11\xe0", ""): "a spreadsheet under another name: save it as CSV",
    (rb"\x1f\x8b", ""): "compressed: unpack it first",
    (rb"%PDF", ""): "a PDF, which holds no samples: export the recording as CSV or EDF",
    (rb"\x89HDF", ""): "HDF5: export the ECG as .npy or CSV",
    (rb"RIFF....WAVE", ""): f"WAV audio, which is not read: {_EXPORT}",
    (rb".{128}DICM", ".dcm"): f"DICOM, which is not read: {_EXPORT}",
    (rb".{16}SCPECG", ".scp"): f"SCP-ECG, which is not read: {_EXPORT}",
    (rb"ISHNE1", ""): f"an ISHNE Holter file, which is not read: {_EXPORT}",
    (rb"(?!)", ".acq"): "BIOPAC's .acq, which is not read: save it as text or .mat in AcqKnowledge",
}
_MARKUP = {
    r"\s*<(?s:.*)(?:AnnotatedECG|hl7-org)": f"HL7 aECG, an XML format that is not read: {_EXPORT}",
    r"\s*<(?!NA>)[?!A-Za-z]": "XML or HTML: export the samples as CSV",
    r'\s*\[?\s*\{\s*"': "JSON: export the samples as CSV",
    r"\s*:[\dA-Fa-f]{10,}\s": "Intel HEX: save the memory as .mif, or with one word to a line",
}
_CONTROLS = bytes(range(9)) + bytes(range(14, 26))


def open_text(path: Path) -> TextIO:
    """Open `path` for reading, with any line ending. Binary data raises `InputError`."""
    with path.open("rb") as file:
        sample = file.read(_SAMPLE_BYTES)
    return path.open(encoding=_encoding(sample, path.suffix.lower()), errors="replace")


def refuse_markup(start: str) -> None:
    """Refuse text that begins with `start` if it is in a format that holds no table."""
    for form, what in _MARKUP.items():
        if re.match(form, start):
            raise InputError(f"it is {what}")


def _encoding(sample: bytes, suffix: str) -> str:
    for mark, encoding in _MARKS.items():
        if sample.startswith(mark):
            return encoding
    for (magic, extension), what in _NOT_TEXT.items():
        if re.match(magic, sample, re.S) or (suffix == extension != "" and _is_binary(sample)):
            raise InputError(f"it is {what}")
    for high, low, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if sample[high::2].count(0) > 0.4 * len(sample) and not _is_binary(sample[low::2]):
            return encoding
    if _is_binary(sample):
        raise InputError(
            "it is binary, in no known format: use WFDB (with its .hea), EDF, .mat, .npy or text"
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        # Digits are the same in every Windows code page, and "µ" is in nearly all.
        return "cp1252"
    return "utf-8"


def _is_binary(sample: bytes) -> bool:
    return len(sample.translate(None, _CONTROLS)) < 0.99 * len(sample)
