"""`file` reads a converter through the kernel's ti-ads1015."""

import pytest
from i2c import Chip
from rig import SAFE, Gauges, system_text


@pytest.fixture
def converter():
    chip = Chip("ads1115", 0x48)
    chip.plug()
    yield chip
    chip.unplug()


def test_a_converter_is_read_in_volts_and_again_after_it_was_gone(start, system_file, tmp_path, converter):
    raw = f"{converter.folder}/iio:device*/in_voltage0_raw"
    millivolts = float(next(converter.folder.glob("iio:device*/in_voltage0_scale")).read_text())
    assert millivolts == 0.0625
    gauges = Gauges(tmp_path, volts="adc.volts")
    adc = f"{{driver: file, poll: 200ms, read: {{volts: {{path: '{raw}', scale: 0.0000625}}}}}}"
    converter.set_word(0, 24000)
    system = start(system_file(system_text({"adc": adc, "gauges": gauges.device}, gauges.outputs)))
    gauges.await_value("volts", pytest.approx(1.5))
    converter.set_word(0, -8000)
    gauges.await_value("volts", pytest.approx(-0.5))
    converter.unplug()
    gauges.await_value("volts", SAFE)
    system.await_log("in_voltage0_raw: ")
    converter.plug()
    gauges.await_value("volts", pytest.approx(-0.5))
