"""A pin model of TI's ADS1292 and ADS1292R on their internal clock."""

from amaranth.hdl import Cat, Const, Value

from .ads129x import Ads129x, DataSheet
from .chip import MS, NEGATIVE_ELECTRODE, NS, positive_electrode

ID, CONFIG1, CONFIG2, LOFF, CH1SET, CH2SET, RLD_SENS, LOFF_SENS, LOFF_STAT, RESP1, RESP2, GPIO = (
    range(12)
)
#: Single-shot mode and CLK_DIV are not modelled, so they must be 0.
REGISTERS = (
    (0x53, "rrrrrrrr"),
    (0x02, "00000www"),
    (0x80, "1wwww0ww"),
    (0x10, "www1ww0w"),
    (0x00, "wwwwwwww"),
    (0x00, "wwwwwwww"),
    (0x00, "wwwwwwww"),
    (0x00, "00wwwwww"),
    (0x00, "000rrrrr"),
    (0x00, "wwwwww1w"),
    (0x02, "w0000ww1"),
    (0x0C, "0000wwrr"),
)
#: The chip's clocks in one of its modulator's.
_T_MOD = 4


class Ads1292(Ads129x):
    """The chip with one lead on channel 2, or two on channels 1 and 2. Its reference is 2.42 V."""

    SHEET = DataSheet(
        nominal_hz=512e3,
        slowest_hz=1 / 2.17e-6,
        channels=2,
        registers=REGISTERS,
        first_channel_register=CH1SET,
        periods=[_T_MOD * n for n in (1024, 512, 256, 128, 64, 32, 16)],
        settling=[_T_MOD * n for n in (4100, 2052, 1028, 516, 260, 132, 68)],
        power_up=2**12 * _T_MOD,
        power_down=2**9 * _T_MOD,
        reset_pulse=_T_MOD,
        reset_command=9 * _T_MOD,
        register_sclk=1 / 2,
        reference_s=100 * MS,
        output_delay_s=12 * NS,
    )

    def _live_bits(self) -> dict[int, Value]:
        identity = Const(0x20 * self._respiration)
        return {ID: identity, LOFF_STAT: self._lead_off(), GPIO: self._gpio_levels()}

    def _status(self) -> Value:
        return Cat(Const(0, 13), self._gpio_levels(), self._lead_off())

    def _gpio_levels(self) -> Value:
        """An output has the level that was written, and an input is pulled up."""
        return self._registers[GPIO][:2] | self._registers[GPIO][2:4]

    def _lead_off(self) -> Value:
        """IN1P_OFF, IN1N_OFF, IN2P_OFF, IN2N_OFF and RLD_STAT. An open input is off."""
        off = self.electrodes_off
        wired = [(off[positive_electrode(n)], off[NEGATIVE_ELECTRODE]) for n in range(self.leads)]
        sensed = self._registers[LOFF_SENS][:4] & self._registers[CONFIG2][6].replicate(4)
        return Cat(Cat([(1, 1), *wired][-2:]) & sensed, 0)

    def _rate(self) -> Value:
        return self._registers[CONFIG1][:3]

    def _reference(self) -> Value:
        return self._registers[CONFIG2][5]

    def _unfit(self) -> Value:
        resp1, resp2 = self._registers[RESP1], self._registers[RESP2]
        unfit = (self._rate() == 7) | ~resp1[1] | ~resp2[0]
        return unfit if self._respiration else unfit | (resp1 != 0x02) | ~resp2[2]

    def _measured(self, channel: int) -> tuple[int, Value] | None:
        lead = channel - 1 - (self.SHEET.channels - self.leads)
        return (lead, ~self._registers[CONFIG2][4]) if lead >= 0 else None
