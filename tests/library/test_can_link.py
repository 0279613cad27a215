"""The CAN link with python-can's own drivers, on ptys and sockets."""

import asyncio
import os
import socket
import struct
import threading
import time
import tty
from contextlib import ExitStack, suppress
from pathlib import Path

import can
import pytest
from can.interfaces.slcan import slcanBus
from can.interfaces.socketcan import socketcan

from aiojbd.errors import Cause, LinkError
from aiojbd.links import Receiver, create_link
from aiojbd.protocol.can import CanFrame, request
from tests.support.processes import PATIENCE

LINE, FRAME = b"t10421105\r", CanFrame(0x104, b"\x11\x05")
REQUEST = request(0x100, remote=False).encode()

watched = pytest.mark.parametrize("adapter", ["pty", "socket"], indirect=True)
on_a_pty = pytest.mark.parametrize("adapter", ["pty"], indirect=True)


class Listener:
    def __init__(self):
        self.frames, self.losses = [], []
        self.receiver = Receiver(lambda data: self.frames.append(CanFrame.decode(data)), self.losses.append)


class Adapter(Listener):
    """The far end of an slcan link."""

    def __init__(self, link, end):
        super().__init__()
        self.link, self.end, self._heard = link, end, b""
        os.set_blocking(end.fileno(), False)

    async def hear(self, ending):
        """All that came since the last call, once it has this ending."""

        def has_come():
            self._heard += self.end.read(65536) or b""
            return self._heard.endswith(ending)

        await until(has_come)
        heard, self._heard = self._heard, b""
        return heard


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():
            await asyncio.sleep(0.01)


def open_pty(stack):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    stack.callback(os.close, theirs)
    return stack.enter_context(os.fdopen(ours, "r+b", 0)), os.ttyname(theirs)


def spy_on(monkeypatch, method):
    """The thread of each call."""
    calls, real = [], getattr(slcanBus, method)

    def spy(*arguments):
        calls.append(threading.current_thread())
        return real(*arguments)

    monkeypatch.setattr(slcanBus, method, spy)
    return calls


@pytest.fixture
def no_wait_for_reset(monkeypatch):
    """python-can gives an adapter 2 s to start."""
    real = can.Bus
    monkeypatch.setattr(can, "Bus", lambda *arguments, **options: real(*arguments, **options, sleep_after_open=0))


@pytest.fixture(params=["pty", "socket", "alt"])
async def adapter(request, no_wait_for_reset):
    """`alt://` stands for pyserial's other URLs, which a thread reads."""
    with ExitStack() as stack:
        if request.param == "socket":
            server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            link = create_link(f"can://slcan/socket://127.0.0.1:{server.getsockname()[1]}")
        else:
            end, path = open_pty(stack)
            link = create_link(f"can://slcan/{path}@115200" if request.param == "pty" else f"can://slcan/alt://{path}")
        receiver = Receiver(lambda data: adapter.receiver.on_data(data), lambda why: adapter.receiver.on_lost(why))
        await link.open(receiver)
        if request.param == "socket":
            end = stack.enter_context(os.fdopen(server.accept()[0].detach(), "r+b", 0))
        adapter = Adapter(link, end)
        await adapter.hear(b"O\rO\r")
        yield adapter
        await link.close()


async def test_requests_go_out_in_order_and_not_from_the_loop(adapter, monkeypatch):
    senders = spy_on(monkeypatch, "send")
    for data in (REQUEST, b"", request(0x104, remote=True).encode()):
        await adapter.link.send(data)
    assert await adapter.hear(b"r1044\r") == b"t10015A\rr1044\r"
    assert len(senders) == 2
    assert threading.current_thread() not in senders


async def test_a_frame_may_come_in_pieces_and_many_at_once(adapter):
    adapter.end.write(LINE[:4])
    await asyncio.sleep(0.25)
    adapter.end.write(LINE[4:] + b"".join(b"t%03X0\r" % n for n in range(300)))
    await until(lambda: len(adapter.frames) > 300)
    assert adapter.frames == [FRAME, *map(CanFrame, range(300))]


async def test_damaged_lines_acknowledgements_and_foreign_frames_are_skipped(adapter):
    adapter.end.write(b"t1\rt10G21105\rt1042XY05\r\r\az\rr1008\rT0000010021105\r" + LINE)
    await until(lambda: adapter.frames)
    assert (adapter.frames, adapter.losses) == ([FRAME], [])


async def test_a_line_that_is_not_text_loses_the_link(adapter):
    """python-can keeps such a line in its buffer, so only reopening helps."""
    adapter.end.write(b"t1\xff\r")
    await until(lambda: adapter.losses)
    assert await adapter.hear(b"\r") == b"C\r"
    assert [loss.cause for loss in adapter.losses] == [Cause.LINK_LOST]


async def test_an_unplugged_adapter_is_reported_once(adapter):
    adapter.end.close()
    await until(lambda: adapter.losses)
    with pytest.raises(LinkError):
        await adapter.link.send(REQUEST)
    await adapter.link.close()
    assert [loss.cause for loss in adapter.losses] == [Cause.LINK_LOST]


@on_a_pty
async def test_an_unplugged_adapters_port_is_freed_so_that_it_can_return_under_its_name(adapter):
    port = adapter.link.name.removeprefix("can://slcan/").partition("@")[0]

    def holders():
        return sum(os.path.realpath(fd).split()[0] == port for fd in Path("/proc/self/fd").iterdir())

    assert holders() == 2  # the link and this test
    adapter.end.close()
    await until(lambda: holders() == 1)


@on_a_pty
async def test_an_adapter_that_takes_nothing_more_is_lost(adapter):
    with suppress(LinkError):
        for _ in range(50_000):
            await adapter.link.send(REQUEST)
    await until(lambda: adapter.losses)
    assert [loss.cause for loss in adapter.losses] == [Cause.LINK_LOST]


@watched
async def test_an_idle_link_is_not_read_even_within_a_line(adapter, monkeypatch):
    reads = spy_on(monkeypatch, "recv")
    adapter.end.write(b"t")
    await until(lambda: reads)
    await asyncio.sleep(0.35)
    assert len(reads) == 1


@watched
async def test_a_busy_bus_is_read_no_faster_than_the_loop_turns(adapter):
    adapter.end.write(LINE * 300)
    time.sleep(0.2)
    for _ in range(10):
        await asyncio.sleep(0)
    assert len(adapter.frames) <= 10
    await until(lambda: len(adapter.frames) == 300)


async def test_closing_shuts_the_adapter_and_delivers_nothing_more(adapter):
    adapter.end.write(LINE * 10)
    await adapter.link.close()
    assert await adapter.hear(b"\r") == b"C\r"
    assert (adapter.frames, adapter.losses) == ([], [])
    with pytest.raises(LinkError):
        await adapter.link.send(REQUEST)


@pytest.mark.parametrize("adapter", ["pty", "alt"], indirect=True)
async def test_a_closed_link_opens_again(adapter):
    await adapter.link.close()
    await adapter.link.open(adapter.receiver)
    await adapter.link.send(REQUEST)
    adapter.end.write(LINE)
    await until(lambda: adapter.frames)
    assert (adapter.frames, adapter.losses) == ([FRAME], [])


@pytest.mark.parametrize("is_cancelled", [True, False])
async def test_an_opening_that_is_given_up_leaves_the_adapter_shut(is_cancelled):
    with ExitStack() as stack:
        end, path = open_pty(stack)
        adapter = Adapter(create_link(f"can://slcan/{path}"), end)
        opening = asyncio.create_task(adapter.link.open(adapter.receiver))
        await asyncio.sleep(0)
        if is_cancelled:
            opening.cancel()
        await adapter.link.close()
        with pytest.raises(asyncio.CancelledError if is_cancelled else LinkError):
            await opening
        await adapter.hear(b"O\rC\r")
        assert adapter.losses == []


async def test_a_missing_port_is_named(tmp_path):
    link = create_link(f"can://slcan/{tmp_path}/absent")
    with pytest.raises(LinkError) as caught:
        await link.open(Listener().receiver)
    assert caught.value.cause is Cause.NO_SUCH_PORT
    await link.close()


async def test_socketcan_with_a_socket_pair_for_the_kernel(monkeypatch):
    class RawSocket(socket.socket):
        def setsockopt(self, level, *option):
            if level == socket.SOL_SOCKET:
                super().setsockopt(level, *option)

    kernel, theirs = socket.socketpair(type=socket.SOCK_DGRAM)
    monkeypatch.setattr(socketcan, "create_socket", lambda: RawSocket(fileno=theirs.detach()))
    monkeypatch.setattr(socketcan, "bind_socket", lambda *_: None)
    layout, link, listener = struct.Struct("=IB3x8s"), create_link("can://socketcan/can0"), Listener()
    with kernel:
        kernel.settimeout(PATIENCE)
        await link.open(listener.receiver)
        await link.send(REQUEST)
        assert layout.unpack(kernel.recv(100)) == (0x100, 1, b"\x5a" + bytes(7))
        for flag in (socket.CAN_EFF_FLAG, socket.CAN_RTR_FLAG, socket.CAN_ERR_FLAG):
            kernel.send(layout.pack(0x100 | flag, 0, b""))
        kernel.send(layout.pack(FRAME.id, 2, FRAME.data))
        await until(lambda: listener.frames)
    await link.send(REQUEST)
    await until(lambda: listener.losses)
    await link.close()
    assert (listener.frames, [loss.cause for loss in listener.losses]) == ([FRAME], [Cause.LINK_LOST])


async def test_an_interface_without_a_descriptor_drops_what_a_stalled_loop_cannot_take():
    link, listener = create_link("can://virtual/busy"), Listener()
    with can.Bus("busy", "virtual", ignore_config=True, rx_queue_size=1) as other:
        await link.open(listener.receiver)
        await link.send(REQUEST)
        assert other.recv(PATIENCE).data == b"\x5a"
        for _ in range(3000):
            other.send(can.Message(arbitration_id=1, is_extended_id=False))
        while any(not queue.empty() for queue in other.channel):  # the loop stalls until the link has read them all
            time.sleep(0.01)
        await until(lambda: listener.frames)
        other.send(can.Message(arbitration_id=FRAME.id, is_extended_id=False, data=FRAME.data))
        await until(lambda: FRAME in listener.frames)
        await link.close()
    assert len(listener.frames) < 1500
