"""`--program` around a mock that prints what openFPGALoader 1.1 does."""

from dataclasses import replace

import pytest

from ecgate.boards import loader
from ecgate.boards.building import program
from ecgate.boards.loader import check_loader
from ecgate.boards.platforms import BOARDS
from ecgate.boards.tools import ToolError
from ecgate.golden.errors import InputError

LISTED = "empty\nboard name     cable_name\nice40_generic  ft2232\nulx3s          ft231X"
BAR = "[==========] 100.00%"
FLASHED = f"""empty
Can't read iSerialNumber field from FTDI: considered as empty string
flash chip unknown: use basic protection detection
Erasing: {BAR}\nDone\n\rWriting: [=====     ] 50.00%\rWriting: {BAR}\nDone
"""


@pytest.fixture
def mock_loader(fake_tool, tmp_path):
    def install(prints="", status=0):
        (tmp_path / "prints").write_text(prints)
        fake_tool(
            "openFPGALoader",
            f"""[ "$1" = --list-boards ] && echo '{LISTED}' && exit 0
            printf "%s\\n" "$@" > "{tmp_path}/called"; cat "{tmp_path}/prints"; exit {status}""",
        )

    return install


@pytest.mark.parametrize(("flag", "extra"), [("--program", []), ("--flash", ["--write-flash"])])
def test_program_calls_openfpgaloader_and_shows_its_output(run, mock_loader, tmp_path, flag, extra):
    mock_loader(f"{FLASHED}Wait for CDONE\nDone\n")
    status, printed, _ = run(flag)
    assert status == 0 and "Programmed icestick" in printed
    assert f"Writing: {BAR}\nDone\nWait for CDONE\nDone\n" in run.said
    called = (tmp_path / "called").read_text().splitlines()
    assert called == ["--board", "ice40_generic", *extra, str(run.out / "ecgate.bin")]


@pytest.mark.parametrize(
    ("prints", "status", "cause"),
    [
        ("unable to open ftdi device", 1, "unable to open ftdi device: is the board plugged in"),
        (f"{FLASHED}Wait for CDONE\nFail\n", 0, "failed: Wait for CDONE: Fail:"),
    ],
)
def test_failed_load_is_no_success_and_keeps_the_build(run, mock_loader, prints, status, cause):
    mock_loader(prints, status)
    status, printed, complaint = run("--program")
    assert status == 2 and cause in complaint and "Programmed" not in printed
    assert "ecgate.bin" in run.files()


def test_failed_build_is_not_programmed(run, mock_loader, tmp_path):
    mock_loader()
    assert run("--program", mhz="1.00")[0] == 1
    assert not (tmp_path / "called").exists()


@pytest.mark.parametrize(
    "line",
    [
        "Wait for CDONE FAIL",
        "Error: block protection is set",
        "disable protection failed",
        "wait: Error",
        "timeout: ff ff ff",
        "Erase SRAM FAIL",
        "FAIL",
        "CRC check : FAIL",
        "Either GOWIN_VLD or POR should be set, aborting: displayReadReg 00000020",
    ],
)
def test_failure_with_exit_status_0_is_read_from_the_output(mock_loader, line):
    mock_loader(f"{FLASHED}{line}\nWait for CDONE\nDone\n")
    with pytest.raises(ToolError, match=line):
        program("ulx3s", __file__)


def test_status_bits_and_file_names_are_no_failures(mock_loader, tmp_path):
    (bitstream := tmp_path / "error fail.fs").touch()
    lines = [f"Parse {bitstream}: ", "after program flash: displayReadReg 4421", "\tCRC Error"]
    mock_loader("\n".join([*lines, "CRC check: Success"]))
    said = []
    program("tangnano9k", bitstream, say=said.append)
    assert said[-2:] == ["\tCRC Error", "CRC check: Success"]


def test_missing_libraries_show_before_the_build(run, fake_tool):
    says = "openFPGALoader: error while loading shared libraries: libusb-1.0.so.0: cannot open"
    fake_tool("openFPGALoader", f"echo {says}; exit 127")
    status, _, complaint = run("--program")
    assert (status, run.out.exists()) == (2, False)
    assert "libusb-1.0.so.0: cannot open: install libusb and libftdi" in complaint


def test_unknown_loader_name_shows_before_the_build(run, mock_loader):
    mock_loader()
    status, _, complaint = run("--program", "--loader", "icebreaker")
    assert (status, run.out.exists()) == (2, False)
    assert "knows no board icebreaker" in complaint


def test_missing_udev_rule_shows_before_the_build(mock_loader, tmp_path, monkeypatch):
    mock_loader()
    said = []
    (tmp_path / "usb/1-2:1.0").mkdir(parents=True)
    check_loader("icestick", said.append)
    assert "No board is on USB yet" in said.pop()

    (device := tmp_path / "usb/1-2").mkdir()
    for name, text in {"idVendor": "0403", "idProduct": "6010", "busnum": 1, "devnum": 7}.items():
        (device / name).write_text(f"{text}\n")
    monkeypatch.setattr(loader, "_USB_NODES", tmp_path / "nodes")
    with pytest.raises(InputError, match="nodes/001/007: add the udev rule"):
        check_loader("icestick", said.append)
    (tmp_path / "nodes/001").mkdir(parents=True)
    (tmp_path / "nodes/001/007").touch()
    check_loader("icestick", said.append)
    assert said == []


def test_program_refuses_what_it_cannot_load(mock_loader, tmp_path):
    mock_loader()
    with pytest.raises(InputError, match="build it first"):
        program("ulx3s", tmp_path / "none.bit")
    with pytest.raises(InputError, match="give its loader"):
        program(replace(BOARDS["ulx3s"], loader=None), __file__)
