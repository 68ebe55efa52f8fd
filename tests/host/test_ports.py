import pytest
import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from ecgate.golden.errors import InputError
from ecgate.host.capturing.session import capture


@pytest.mark.parametrize(
    ("port", "quoted", "cause"),
    [
        ("COM3", "PermissionError(13, 'Zugriff verweigert', None, 5)", "COM3 is in use"),
        ("com3", "OSError(22, 'Semaphore timeout', None, 121)", "com3 does not open .*Semaphore"),
        ("COM4", "FileNotFoundError(2, 'Not found', None, 2)", "no serial port COM4: .* COM3"),
    ],
)
def test_windows_errors_have_no_errno_but_are_told_apart(
    port, quoted, cause, tmp_path, monkeypatch
):
    def refuse(*_, **__):
        raise serial.SerialException(f"could not open port {port!r}: {quoted}")

    monkeypatch.setattr(serial, "Serial", refuse)
    monkeypatch.setattr(list_ports, "comports", lambda: [ListPortInfo("COM3")])
    with pytest.raises(InputError, match=cause):
        capture(port, tmp_path)
