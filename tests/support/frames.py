"""Synthetic frames, built without the codec so that the two cannot share a mistake."""

import struct

READ_BASIC = bytes.fromhex("DD A5 03 00 FF FD 77")
READ_CELLS = bytes.fromhex("DD A5 04 00 FF FC 77")
ENTER_FACTORY = bytes.fromhex("DD 5A 00 02 56 78 FF 30 77")
LEAVE_FACTORY = bytes.fromhex("DD 5A 01 02 00 00 FF FD 77")
SAVE_AND_LEAVE = bytes.fromhex("DD 5A 01 02 28 28 FF AD 77")
LOCK_BIT = 0x1000


def words(*values):
    return struct.pack(f">{len(values)}H", *values)


def reply(command, payload=b"", status=0):
    summed = bytes([status, len(payload)]) + payload
    return bytes([0xDD, command]) + summed + words((0x10000 - sum(summed)) & 0xFFFF) + b"\x77"


def basic_payload(
    *,
    voltage=1320,
    current=0,
    remaining=5000,
    nominal=10000,
    balancing=(0, 0),
    protections=0,
    soc=50,
    fets=3,
    cells=4,
    probes=(21.0, 21.5),
    probe_count=None,
    tail=b"",
    cycles=7,
    date=0x2C7C,
    version=0x21,
):
    head = words(voltage, current & 0xFFFF, remaining, nominal, cycles, date, *balancing, protections)
    counts = bytes([version, soc, fets, cells, len(probes) if probe_count is None else probe_count])
    return head + counts + words(*(round(celsius * 10) + 2731 for celsius in probes)) + tail
