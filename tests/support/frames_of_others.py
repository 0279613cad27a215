"""Synthetic frames of those who poll a rack: its own master, and inverters."""

from aiojbd.protocol.crc import crc16


def _with_crc(text):
    body = bytes.fromhex(text)
    return body + crc16(body).to_bytes(2, "little")


PARALLEL_POLL = _with_crc("03 45 0000 0054 0000")
MODBUS_READ = _with_crc("01 03 0013 0010")
PYLON_POLL = b"~20024642E00202FD33\r"


def misread(frame):
    """Stands for what a port makes of it at the wrong rate."""
    return bytes(byte | 0x88 for byte in frame[::2])
