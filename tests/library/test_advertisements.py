"""Field case 53: which Bluetooth devices count as JBD modules."""

import pytest
from bleak.uuids import normalize_uuid_16

from aiojbd import Bus
from aiojbd.links.ble_signs import looks_like_jbd
from tests.support import captures


def is_recognised(name, address="5C:01:02:0A:0B:0C", services=(0xFF00,), data=None):
    data = {key: bytes.fromhex(value) for key, value in (data or {}).items()}
    return looks_like_jbd(address, name, [normalize_uuid_16(each) for each in services], data)


@captures.each("advertisements")
def test_every_real_module_is_recognised(capture):
    data = {int(key): bytes.fromhex(value) for key, value in capture["manufacturer_data"].items()}
    assert looks_like_jbd(capture["address"], capture["name"], capture["services"], data)


@pytest.mark.parametrize(
    "advertisement",
    [
        pytest.param({"data": {0x0B0C: "0a02015c"}}, id="its address, reversed"),
        pytest.param({"data": {0x015C: "020a0b0c"}}, id="its address"),
        pytest.param({"data": {0x015C: "020a0b0c00014c03"}}, id="its address, and more"),
        pytest.param({"data": {0x015C: "020a0b0c"}, "services": (0xFF00, 0x0001)}, id="beside Humsienk's service"),
        pytest.param({"data": {0x0B0C: "0a02015c"}, "services": (0xFF06,)}, id="on service FF06"),
        pytest.param({"address": "a5:c2:3b:0a:0b:0c"}, id="the next block of addresses"),
        pytest.param({"address": "8E1B5F0C-7A52", "data": {0x0B0C: "0a37c2a5"}}, id="macOS hides the address"),
        pytest.param({"data": {0x007B: "000002ffff7d"}}, id="the rebrands' mark"),
    ],
)
def test_the_next_rebrand_is_recognised_whatever_its_name(advertisement):
    assert is_recognised("Sunny Power 100", **advertisement)


@pytest.mark.parametrize("service", [0xFF00, 0xFFF0])
@pytest.mark.parametrize("name", ["OH20SA01L20S200A", "UP16S010", "DH04SC02", "JBD-SP04S034"])
def test_a_model_code_is_enough(name, service):
    assert is_recognised(name, services=[service])


@pytest.mark.parametrize(
    ("name", "advertisement"),
    [
        pytest.param("M110", {}, id="label printer"),
        pytest.param(None, {}, id="no name"),
        pytest.param("BP00", {}, id="Seplos"),
        pytest.param("AC200M2301000000000", {"data": {0x4C42: "554554544946"}}, id="Bluetti"),
        pytest.param("Earbuds", {"data": {0x05D6: "08004a4c"}}, id="six bytes that are not its address"),
        pytest.param("HS0B0C", {"data": {0x015C: "020a0b0c"}, "services": (0xFF00, 1)}, id="Humsienk"),
        pytest.param(
            "5C-01-02-0A-0B-0C", {"data": {0x015C: "020a0b0c"}, "services": (0xFF00, 1)}, id="its name unheard"
        ),
        pytest.param("ECO-WORTHY 02_0B0C", {"data": {0x015C: "020a0b0c"}, "services": [0xFFF0]}, id="ECO-WORTHY 02"),
        pytest.param("xiaoxiang BMS", {"services": [0x180D]}, id="no fitting service"),
    ],
)
def test_other_makers_are_not(name, advertisement):
    assert not is_recognised(name, **advertisement)


@pytest.mark.parametrize("address", ["a4c137112233", "A4-C1-37-11-22-33", "A4_C1_37_11_22_33/", "a4 c1 37 11 22 33"])
def test_an_address_is_understood_however_it_is_spelled(address):
    assert Bus(f"ble://{address}").link.name == "ble://A4:C1:37:11:22:33"
