"""CAN frames, and JBD's query protocol: ask with an id, and the board answers with the same id."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

from ..errors import FrameError
from .crc import crc16
from .flags import COMMON_PROTECTIONS, Flags
from .values import decode_temperature, pack_words, unpack_words

TOTALS, CAPACITY, FLAGS, OUTPUTS, COUNTS, FIRST_PROBES, FIRST_CELLS = 0x100, 0x101, 0x102, 0x103, 0x104, 0x105, 0x107
LAST_ID = 0x110
MAX_CELLS, MAX_PROBES = 30, 6
PROTECTIONS = Flags(*COMMON_PROTECTIONS)

_REMOTE = 0x8000


class CanFrame(NamedTuple):
    """A classic frame with an 11-bit id. Of a remote frame's data only the length counts."""

    id: int
    data: bytes = b""
    is_remote: bool = False

    def encode(self) -> bytes:
        """As one message of a link."""
        return (self.id | _REMOTE * self.is_remote).to_bytes(2) + self.data

    @classmethod
    def decode(cls, message: bytes) -> Self:
        head = int.from_bytes(message[:2])
        return cls(head & ~_REMOTE, message[2:], bool(head & _REMOTE))

    @property
    def is_request(self) -> bool:
        return self.is_remote or len(self.data) == 1


def request(frame_id: int, *, remote: bool) -> CanFrame:
    """Firmware answers either a remote frame or a data frame, and ignores the other."""
    if remote:
        return CanFrame(frame_id, bytes(4 if frame_id == COUNTS else 8), is_remote=True)
    return CanFrame(frame_id, b"\x5a")


def decode_reply(data: bytes) -> tuple[int, ...]:
    """A reply holds only as many words as exist, then their CRC, high byte first."""
    if data and (len(data) < 4 or crc16(data[:-2]) != int.from_bytes(data[-2:])):
        raise FrameError("A CAN reply's CRC is wrong")
    return unpack_words(data[:-2])


def encode_reply(words: Iterable[int]) -> bytes:
    payload = pack_words(words)
    return payload and payload + crc16(payload).to_bytes(2)


def decode_counts(words: Sequence[int]) -> tuple[int, int]:
    """Cells and probes, as far as there are ids for them."""
    if not words or not words[0] >> 8:
        raise FrameError("The board claims no cells")
    return min(words[0] >> 8, MAX_CELLS), min(words[0] & 0xFF, MAX_PROBES)


def sweep_ids(cells: int, probes: int) -> list[int]:
    return [
        *range(TOTALS, COUNTS),
        *range(FIRST_PROBES, FIRST_PROBES + (probes + 2) // 3),
        *range(FIRST_CELLS, FIRST_CELLS + (cells + 2) // 3),
    ]


def decode_sweep(replies: Mapping[int, Sequence[int]], cells: int, probes: int) -> dict[str, Any]:
    """The values in the replies that came. Those of a lost one are absent, or None within a list."""

    def listed(first_id: int, count: int) -> list[int | None]:
        frames = (replies.get(first_id + index // 3, ()) for index in range(count))
        return [words[index % 3] if index % 3 < len(words) else None for index, words in enumerate(frames)]

    values: dict[str, Any] = {
        "cell_voltages": tuple(None if word is None else word / 1000 for word in listed(FIRST_CELLS, cells)),
        "temperatures": tuple(None if w is None else decode_temperature(w) for w in listed(FIRST_PROBES, probes)),
    }
    for frame_id, words in replies.items():
        if len(words) != 3:
            continue
        first, second, third = words
        if frame_id == TOTALS:
            amps = second - 0x10000 if second & 0x8000 else second
            values.update(voltage=first / 100, current=amps / 100, remaining_capacity=third / 100)
        elif frame_id == CAPACITY:
            values.update(full_capacity=first / 100, cycles=second, soc=third)
        elif frame_id == FLAGS:
            values.update(balancing_bits=first | second << 16, protection_bits=third)
        elif frame_id == OUTPUTS:
            values.update(charge_mos=bool(first & 1), discharge_mos=bool(first & 2))
            values.update(date_word=second, version_byte=third & 0xFF)
    return values
