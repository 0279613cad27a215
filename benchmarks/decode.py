"""Framing, checking and decoding one sample, beside aiobmsble. Both run in one process, on the same bytes."""

import subprocess
import sys
import timeit
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).parents[1]
_ROUNDS, _SAMPLES = 40, 2000


def main():
    """The peer needs a newer Python than the project does."""
    subprocess.run([ROOT / ".cache/peer/bin/python", "-m", "benchmarks.decode"], cwd=ROOT, check=True)


def _fragments():
    from tests.support import frames

    cells = [3300 + 3 * number for number in range(16)]
    basic = frames.basic_payload(voltage=sum(cells) // 10, current=-1234, cells=16, probes=(21.0, 21.5, 22.0))
    replies = frames.reply(3, basic), frames.reply(4, frames.words(*cells))
    return [[reply[start : start + 20] for start in range(0, len(reply), 20)] for reply in replies]


def _ours(basic, cells):
    """What a poll runs between the link and the sample, without the waiting."""
    from aiojbd import Bus
    from aiojbd.bus.channel import Channel
    from aiojbd.dialects.dd import PlainDialect
    from aiojbd.protocol.deframer import Deframer

    dialect = PlainDialect(Channel(Bus("sim://OH20SA01")), None)
    dialect._cell_count = 16

    def receive(query, fragments):
        deframer = Deframer(query.shape)
        for fragment in fragments:
            for frame in deframer.feed(fragment):
                answer = query.accept(frame)
        return answer

    return lambda: dialect.sample_of(receive(dialect._basic_query, basic), receive(dialect._cells_query, cells))


def _peers(basic, cells):
    from aiobmsble.bms.jbd_bms import BMS
    from bleak.backends.device import BLEDevice

    fragments = {3: [bytearray(each) for each in basic], 4: [bytearray(each) for each in cells]}

    class Fed(BMS):
        async def _await_cmd_resp(self, cmd, data=b""):
            self._valid_reply = cmd
            for fragment in fragments[cmd]:
                self._notification_handler(None, fragment)

    bms = Fed(BLEDevice("A4:C1:37:11:22:33", "JBD", {"path": "/none"}))

    def sample():
        try:
            bms._async_update().send(None)
        except StopIteration as finished:
            return finished.value

    return sample


def _compare():
    ours, peers = _ours(*_fragments()), _peers(*_fragments())
    assert (list(ours().cell_voltages), ours().current) == (peers()["cell_voltages"], peers()["current"])
    rounds = [[timeit.timeit(each, number=_SAMPLES) for each in (ours, peers)] for _ in range(_ROUNDS)]
    mine, theirs = (1e6 * min(times) / _SAMPLES for times in zip(*rounds, strict=True))
    print(
        f"  {mine:.1f} µs; aiobmsble {version('aiobmsble')} {theirs:.1f} µs; {mine / theirs:.2f}× "
        f"on Python {sys.version.split()[0]}   (target: 0.5×)"
    )


if __name__ == "__main__":
    sys.path.append(str(ROOT / "custom_components/jbd_bms/lib"))
    _compare()
