"""A pin model of TI's ADS1298 and ADS1298R, with electrodes as on TI's evaluation board."""

from amaranth.hdl import Cat, Const, Value

from .ads129x import Ads129x, DataSheet
from .chip import MS, NS

ID, CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET = range(6)
RLD_SENSP, RLD_SENSN, LOFF_SENSP, LOFF_SENSN, LOFF_FLIP, LOFF_STATP, LOFF_STATN = range(0x0D, 0x14)
GPIO, PACE, RESP, CONFIG4, WCT1, WCT2 = range(0x14, 0x1A)
#: Single-shot mode is not modelled, so it must be 0. Nor is a daisy chain: a frame always repeats.
REGISTERS = (
    (0x92, "rrrrrrrr"),
    (0x06, "www00www"),
    (0x40, "00ww0www"),
    (0x40, "w1wwwwwr"),
    (0x00, "wwwwwwww"),
    *8 * [(0x00, "wwww0www")],
    *5 * [(0x00, "wwwwwwww")],
    *2 * [(0x00, "rrrrrrrr")],
    (0x0F, "wwwwwwww"),
    (0x00, "000wwwww"),
    (0x00, "ww1wwwww"),
    (0x00, "www00ww0"),
    *2 * [(0x00, "wwwwwwww")],
)

#: The bits of `electrodes_off`, and the leads of `code`.
ELECTRODES = ("LA", "RA", "LL", "V1", "V2", "V3", "V4", "V5", "V6")
LEADS = (("LA", "RA"), ("LL", "RA"), *((f"V{n}", "WCT") for n in range(1, 7)))
#: What is on each channel's positive and negative input, by the board's user guide (SBAU181).
INPUTS = (
    ("V6", "WCT"),
    ("LA", "RA"),
    ("LL", "RA"),
    ("V2", "WCT"),
    ("V3", "WCT"),
    ("V4", "WCT"),
    ("V5", "WCT"),
    ("V1", "WCT"),
)
_LIMBS = ("RA", "LA", "LL")


class Ads1298(Ads129x):
    """The chip with the first `leads` of I, II and V1 to V6. Its reference is 2.4 V.

    Nothing can be measured unless the right leg is driven from electrodes that are there. A chest
    lead also needs Wilson's central terminal to be made of the three limbs.
    """

    SHEET = DataSheet(
        nominal_hz=2.048e6,
        slowest_hz=1 / 514e-9,
        channels=8,
        registers=REGISTERS,
        first_channel_register=CH1SET,
        periods=[64 << n for n in range(8)],
        settling=(296, 584, 1160, 2312, 4616, 9224, 18440, 36872),
        power_up=2**18,
        power_down=None,
        reset_pulse=2,
        reset_command=18,
        register_sclk=0,
        reference_s=150 * MS,
        output_delay_s=17 * NS,
    )

    def _live_bits(self) -> dict[int, Value]:
        return {
            ID: Const(0x40 * self._respiration),
            LOFF_STATP: self._lead_off(0),
            LOFF_STATN: self._lead_off(1),
            GPIO: self._gpio_levels() << 4,
        }

    def _status(self) -> Value:
        return Cat(self._gpio_levels(), self._lead_off(1), self._lead_off(0))

    def _gpio_levels(self) -> Value:
        """An output has the level that was written, and an input is pulled up."""
        return self._registers[GPIO][4:] | self._registers[GPIO][:4]

    def _lead_off(self, side: int) -> Value:
        """LOFF_STATP or LOFF_STATN. An open input is off, and one that WCT drives never is."""
        off = {"WCT": 0, **dict(zip(ELECTRODES, self.electrodes_off, strict=False))}
        sensing = self._registers[CONFIG4][1] & (self._registers[LOFF][:2] == 0b11)
        sensed = self._registers[LOFF_SENSP + side] & sensing.replicate(8)
        return Cat(off.get(pair[side], 1) for pair in INPUTS) & sensed

    def _rate(self) -> Value:
        config1 = self._registers[CONFIG1]
        return (config1[:3] + ~config1[7])[:3]  # the low-power mode halves every rate

    def _reference(self) -> Value:
        return self._registers[CONFIG3][7]

    def _unfit(self) -> Value:
        return self._registers[CONFIG1][:3] == 7

    def _measured(self, channel: int) -> tuple[int, Value] | None:
        lead = LEADS.index(INPUTS[channel - 1])
        if lead >= self.leads:
            return None
        usable = ~self._registers[CONFIG3][5] & self._leg_is_driven()
        if "WCT" in LEADS[lead]:
            # WCT1's top bits put an augmented lead's reference in the terminal's place.
            usable &= self._terminal_is_wilsons() & (self._registers[WCT1][4:] == 0)
        return lead, usable

    def _leg_is_driven(self) -> Value:
        """The amplifier is on, has its reference, and senses some electrodes and no open input."""
        sensed = Cat(self._registers[RLD_SENSP], self._registers[RLD_SENSN])
        there = ELECTRODES[: self.leads + 1]
        others = Cat(int(pair[side] not in there) for side in (0, 1) for pair in INPUTS)
        return self._registers[CONFIG3][2:4].all() & sensed.any() & ~(sensed & others).any()

    def _terminal_is_wilsons(self) -> Value:
        """All three amplifiers are on, and each limb is chosen by one of them."""
        wct1, wct2 = self._registers[WCT1], self._registers[WCT2]
        choices = [name for pair in INPUTS[:4] for name in pair]
        limbs = (
            Cat(
                amplifier == n
                for amplifier in (wct1[:3], wct2[3:6], wct2[:3])
                for n, name in enumerate(choices)
                if name == limb
            ).any()
            for limb in _LIMBS
        )
        return Cat(wct1[3], wct2[6:], *limbs).all()
