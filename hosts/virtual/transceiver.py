"""A virtual Pluto's attributes and status register, with the rules that its kernel enforces."""

import errno
import math

from hosts.radios.pluto import OVERFLOW_BIT, STATUS_REGISTER, UNDERFLOW_BIT
from hosts.radios.pluto_device import ADC, DAC, PHY
from hosts.radios.pluto_fir import STOCK_GAIN, transmit_gain
from hosts.virtual.description import BOOT_RATE, attribute_files
from hosts.virtual.model import Model

RX_LO = "out_altvoltage0_RX_LO"
TX_LO = "out_altvoltage1_TX_LO"
_RX_GAIN = "in_voltage0_hardwaregain"
_TX_GAIN = "out_voltage0_hardwaregain"
_SECOND_TX_GAIN = "out_voltage1_hardwaregain"
_MODE = "in_voltage0_gain_control_mode"
_FIR_SWITCHES = (
    "in_out_voltage_filter_fir_en",
    "in_voltage_filter_fir_en",
    "out_voltage_filter_fir_en",
)
_CORE_RATES = {DAC: "out_voltage_sampling_frequency", ADC: "in_voltage_sampling_frequency"}
_SLOWEST_WITHOUT_FIR = 2_083_333
# The receive gain tables: up to this frequency, this range.
_RX_GAINS = ((1.3e9, "[-1 1 73]"), (math.inf, "[-3 1 71]"))


def refusal(code: int) -> OSError:
    """The failure that the client is told of."""
    return OSError(code, errno.errorcode[code])


class Transceiver:
    """A virtual Pluto's attributes, with the rules that a real one's kernel enforces.

    Paths are as in iiod's commands, with the device by name. Not thread-safe.

    Attributes:
        tunings: how often each oscillator has been tuned.
        writes: how often a setting that the air depends on may have changed.
        touched: the path of each attribute that a client has asked for.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._fir_gain, self.writes = model, 1.0, 0
        self._files = {path: file for path, file, _ in attribute_files(model)}
        self._values = {(path[0], file): value for path, file, value in attribute_files(model)}
        self._status = {DAC: 0, ADC: 0}
        self._address = {DAC: 0, ADC: 0}
        self._division = {DAC: 1, ADC: 1}
        self._rate = BOOT_RATE
        self.tunings = {RX_LO: 0, TX_LO: 0}
        self.touched: set[tuple[str, ...]] = set()
        self.peak_gain_db = -math.inf
        self._derive_rates()

    def frequency(self, oscillator: str) -> float:
        return self._number(f"{oscillator}_frequency")

    def gain_db(self, oscillator: str) -> float:
        """The gain of the path that `oscillator` drives; minus infinity while that is off."""
        if self._number(f"{oscillator}_powerdown"):
            return -math.inf
        return self._number(_TX_GAIN if oscillator == TX_LO else _RX_GAIN)

    def filter_db(self) -> float:
        """The transmit FIR's gain over that of the stock one, which the air takes as its norm."""
        gain = self._fir_gain if self._number(_FIR_SWITCHES[0]) else 1.0
        return 20 * math.log10(max(gain, 1e-9) / STOCK_GAIN)

    def sample_rate(self, core: str) -> int:
        return self._rate // self._division[core]

    def flag_slip(self, core: str) -> None:
        if core == ADC or self._model.flags_underflows:
            self._status[core] |= UNDERFLOW_BIT if core == DAC else OVERFLOW_BIT

    def begin_refill(self) -> None:
        """The kernel clears the overflow flag whenever it hands the ADC an empty block."""
        self._status[ADC] = 0

    def read(self, path: tuple[str, ...]) -> str:
        device, file = self._find(path)
        if file == "direct_reg_access":
            return hex(self._status[device] if self._address[device] == STATUS_REGISTER else 0)
        return self._values[device, file]

    def write(self, path: tuple[str, ...], text: str) -> None:
        device, file = self._find(path)
        if file.endswith(("_available", "_rates")):
            raise refusal(errno.EACCES)
        self.writes += device == PHY or file in _CORE_RATES.values()
        try:
            if device == PHY:
                self._write_phy(file, text.strip())
            else:
                self._write_core(device, file, text.strip())
        except (ValueError, IndexError, OverflowError):
            raise refusal(errno.EINVAL) from None

    def _find(self, path: tuple[str, ...]) -> tuple[str, str]:
        self.touched.add(path)
        if path not in self._files:
            raise refusal(errno.ENOENT)
        return path[0], self._files[path]

    def _number(self, file: str) -> float:
        return float(self._values[PHY, file].split()[0])

    def _offered(self, file: str, value: float) -> float:
        """`value` on the nearest step of the attribute's range."""
        low, step, high = map(float, self._values[PHY, f"{file}_available"].strip("[]").split())
        _accept(low <= value <= high)
        return round(value / step) * step

    def _write_phy(self, file: str, text: str) -> None:
        if file in (_RX_GAIN, _TX_GAIN, _SECOND_TX_GAIN):
            if file == _RX_GAIN and self._values[PHY, _MODE] != "manual":
                raise refusal(errno.EOPNOTSUPP)
            gain_db = self._offered(file, float(text.removesuffix("dB")))
            if file == _TX_GAIN:
                self.peak_gain_db = max(self.peak_gain_db, gain_db)
            text = f"{gain_db:.6f} dB"
        elif file.endswith("LO_frequency"):
            self._offered(file, int(text))
            self._tune(file.removesuffix("_frequency"), int(text))
        elif file.endswith("LO_powerdown"):
            text = str(int(bool(int(text))))
            if text != self._values[PHY, file]:
                self.tunings[file.removesuffix("_powerdown")] += 1
        elif file.endswith("sampling_frequency"):
            self._rate = round(self._offered(file, int(text)))
        elif file.endswith("rf_bandwidth"):
            self._offered(file, int(text))
        elif file in _FIR_SWITCHES:
            text = self._switch_fir(bool(int(text)))
        elif file == "filter_fir_config":
            taps = sum("," in line for line in text.splitlines())
            _accept(0 < taps <= 128 and taps % 16 == 0)
            self._fir_gain = abs(transmit_gain(text) or 0.0)
            text = f"FIR Rx: {taps},4 Tx: {taps},4"
        elif file == _MODE:
            _accept(text in self._values[PHY, "in_voltage_gain_control_mode_available"].split())
        self._values[PHY, file] = text
        self._derive_rates()

    def _tune(self, oscillator: str, frequency: int) -> None:
        self.tunings[oscillator] += 1
        if oscillator == RX_LO:
            gains = next(gains for top, gains in _RX_GAINS if frequency <= top)
            self._values[PHY, f"{_RX_GAIN}_available"] = gains

    def _switch_fir(self, on: bool) -> str:
        loaded = not self._values[PHY, "filter_fir_config"].startswith("FIR Rx: 0")
        _accept(loaded if on else self._rate >= _SLOWEST_WITHOUT_FIR)
        for file in _FIR_SWITCHES:
            self._values[PHY, file] = str(int(on))
        return str(int(on))

    def _write_core(self, core: str, file: str, text: str) -> None:
        if file == "direct_reg_access":
            address, *written = (int(word, 0) for word in text.split())
            self._address[core] = address
            if written and address == STATUS_REGISTER:
                self._status[core] &= ~written[0]
        elif file == _CORE_RATES[core]:
            _accept(int(text) in (self._rate, self._rate // 8))
            self._division[core] = 1 if int(text) == self._rate else 8
            self._derive_rates()
        elif file.endswith("_scale"):
            _accept(0 <= float(text) <= 1)
            self._values[core, file] = f"{float(text):.6f}"
        else:
            self._values[core, file] = str(int(text))

    def _derive_rates(self) -> None:
        """One clock drives both directions, and the FIR lets it run four times slower."""
        rate, fir = self._rate, 4 if self._number(_FIR_SWITCHES[0]) else 1
        for core, file in _CORE_RATES.items():
            self._values[PHY, file] = str(rate)
            self._values[PHY, f"{file}_available"] = f"[{_SLOWEST_WITHOUT_FIR // fir} 1 61440000]"
            self._values[core, file] = str(self.sample_rate(core))
            self._values[core, f"{file}_available"] = f"{rate} {rate // 8} "
        stages = {"BBPLL": 32 * fir, "DAC": 4 * fir, "T2": 4 * fir, "T1": 2 * fir, "TF": fir}
        self._values[PHY, "tx_path_rates"] = " ".join(
            f"{stage}:{rate * factor}" for stage, factor in {**stages, "TXSAMP": 1}.items()
        )


def _accept(condition: bool) -> None:
    if not condition:
        raise refusal(errno.EINVAL)
