"""Finding length-prefixed frames in a byte stream."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class FrameShape:
    """How to recognise one kind of frame."""

    marker: int
    """A byte that every frame holds at `marker_offset`."""
    marker_offset: int
    length_offset: int
    """Where the payload's one-byte length stands."""
    overhead: int
    """A frame's bytes besides its payload."""
    is_intact: Callable[[bytes], bool]


class Deframer:
    """Feed it chunks of any size and it returns each intact frame once.

    Every marker is judged by itself as a possible start, so noise that looks like the head of a
    long frame cannot hold back or swallow a good frame behind it. At most one frame's length is kept.
    """

    __slots__ = ("_buffer", "_shape")

    def __init__(self, shape: FrameShape) -> None:
        self._shape = shape
        self._buffer = b""

    @property
    def buffered(self) -> int:
        return len(self._buffer)

    def feed(self, chunk: bytes) -> list[bytes]:
        shape = self._shape
        judged = len(self._buffer)
        data = self._buffer + chunk
        size = len(data)
        keep_from = size - shape.marker_offset
        frames = []
        marker_at = data.find(shape.marker, shape.marker_offset)
        while marker_at >= 0:
            start = marker_at - shape.marker_offset
            length_at = start + shape.length_offset
            if length_at >= size or (end := start + data[length_at] + shape.overhead) > size:
                if start < keep_from:
                    keep_from = start
            elif end > judged and shape.is_intact(frame := data[start:end]):
                frames.append(frame)
            marker_at = data.find(shape.marker, marker_at + 1)
        self._buffer = data[keep_from:] if keep_from > 0 else data
        return frames
