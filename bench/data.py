"""`python -m bench.data FOLDER [DATABASE...]`: fetch the public databases from PhysioNet."""

import argparse
import hashlib
import re
import sys
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import wfdb
from wfdb.io import download

#: By folder: PhysioNet's project and version, and the files that are wanted of it.
DATABASES = {
    "mitdb": ("mitdb/1.0.0", r"\d{3}\.(atr|dat|hea)"),
    "nstdb": ("nstdb/1.0.0", r"(11[89]e\w\w|bw|em|ma)\.(atr|dat|hea)"),
    # The published tables are of the odd-numbered records.
    "ludb": ("ludb/1.0.1", r"data/\d*[13579]\.\w+"),
    "ec13": ("aami-ec13/1.0.0", r"aami\w+\.(dat|hea)"),
    "cudb": ("cudb/1.0.0", r"cu01\.(dat|hea)"),
    "qtdb": ("qtdb/1.0.0", r"sele0129\.(atr|dat|hea)"),
}
_SUMS = "SHA256SUMS.txt"


class FetchError(Exception):
    """The server does not have what was expected."""


def fetch(name: str, root: Path) -> None:
    """Fill `root/name`. It appears only when it is whole, so no table is made from a part."""
    project, wanted = DATABASES[name]
    draft = root / f"{name}.partial"
    draft.mkdir(parents=True, exist_ok=True)

    def get(path: PurePosixPath, *, afresh: bool) -> None:
        # `dl_database` always takes the newest version, and asks PhysioNet itself which that is.
        folder = "/".join(path.parent.parts)
        download.dl_pn_file((path.name, folder, project, str(draft), False, afresh))

    get(PurePosixPath(_SUMS), afresh=True)
    listing = (draft / _SUMS).read_text(encoding="utf-8", errors="replace")
    files = re.findall(rf"^(?P<sum>\w{{64}})\s+\*?(?P<path>{wanted})$", listing, re.MULTILINE)
    if not files:
        raise FetchError(f"{project}/{_SUMS} lists none of its records")
    print(f"{name}: fetching {len(files)} files of {project}", flush=True)
    for digest, path, *_ in files:
        remote = PurePosixPath(path)
        # wfdb first adds what a short file lacks. If that does not mend it, it starts again.
        for afresh in (False, True):
            if not _matches(draft / remote.name, digest):
                get(remote, afresh=afresh)
        if not _matches(draft / remote.name, digest):
            raise FetchError(f"{project}/{path} does not match its checksum")
    draft.rename(root / name)


def _matches(path: Path, digest: str) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == digest


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.data", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("databases", nargs="*", help=f"any of {', '.join(DATABASES)}")
    parser.add_argument("--mirror", default=download.PN_INDEX_URL, metavar="URL")
    options = parser.parse_args(arguments)
    if unknown := set(options.databases) - DATABASES.keys():
        parser.error(f"there is no database {min(unknown)}: use {', '.join(DATABASES)}")
    wfdb.set_db_index_url(options.mirror)
    for name in options.databases or DATABASES:
        try:
            if not (options.folder / name).is_dir():
                fetch(name, options.folder)
        except (OSError, FetchError) as error:
            print(f"{name}: {error}: run this again to go on from here", file=sys.stderr)
            return 2
        print(f"{name}: in {options.folder / name}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
