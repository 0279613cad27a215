"""Field case 61 with python-can's own SocketCAN driver. A socket pair that fails as Linux does is the kernel."""

import errno
import os
import socket
from contextlib import suppress

import pytest
from can import CanOperationError
from can.interfaces.socketcan import socketcan

from aiojbd import Bus, Cause, LinkError, Pack
from aiojbd.links.can_faults import CanFaults


def fail_with(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.fixture
def kernel(monkeypatch, cleanup):
    """Its arguments replace the socket's methods. `prepare` gets both ends of each new socket."""

    def install(prepare=lambda ours, theirs: None, **methods):
        raw = type("RawSocket", (socket.socket,), {"setsockopt": lambda *_: None, "bind": lambda *_: None, **methods})

        def create_socket():
            ours, theirs = socket.socketpair(type=socket.SOCK_DGRAM)
            cleanup(ours.close)
            prepare(ours, theirs)
            cleanup((result := raw(fileno=theirs.detach())).close)
            return result

        monkeypatch.setattr(socketcan, "create_socket", create_socket)

    return install


async def failure_of(channel="can0", protocol="can", **options):
    async with Bus(f"can://socketcan/{channel}", **options) as bus:
        bus.link.reply_timeout = 40  # so that the kernel's word comes first, however busy this machine is
        pack = Pack(bus, protocol=protocol)
        for _ in range(2):
            with pytest.raises(LinkError):
                await pack.read()
        return pack.error


@pytest.mark.parametrize("protocol", ["auto", "can", "can-inverter"])
@pytest.mark.parametrize(
    ("channel", "baud", "command"),
    [
        ("can0", None, "sudo ip link set can0 up type can bitrate 500000)"),
        ("can1", 250_000, "sudo ip link set can1 up type can bitrate 250000)"),
        ("vcan0", None, "sudo ip link set vcan0 up)"),
    ],
)
async def test_case_61_an_interface_that_is_down_gets_its_command(kernel, channel, baud, command, protocol):
    down = fail_with(errno.ENETDOWN)
    kernel(lambda ours, theirs: ours.send(b"the pending error makes it readable"), recvmsg=down, send=down)
    failure = await failure_of(channel, protocol, baud=baud)
    assert (failure.cause, command in str(failure)) == (Cause.CAN_DOWN, True)


async def test_case_61_without_acknowledgements_the_interfaces_queue_fills(kernel):
    kernel(send=fail_with(errno.ENOBUFS))
    failure = await failure_of()
    assert (failure.cause, failure.detail) == (Cause.CAN_SILENT, "no other node acknowledges")


async def test_case_61_behind_a_long_queue_the_sockets_buffer_fills_first(kernel):
    def fill(ours, theirs):
        with suppress(BlockingIOError):
            while True:
                theirs.send(bytes(16), socket.MSG_DONTWAIT)

    kernel(fill)
    failure = await failure_of()
    assert (failure.cause, failure.detail) == (Cause.CAN_SILENT, "no other node acknowledges")


async def test_an_interface_that_does_not_exist(kernel):
    kernel(bind=fail_with(errno.ENODEV))
    failure = await failure_of()
    assert (failure.cause, "ip link show" in failure.detail) == (Cause.NO_SUCH_PORT, True)


async def test_a_kernel_without_can(monkeypatch):
    monkeypatch.setattr(socketcan, "create_socket", fail_with(errno.EAFNOSUPPORT))
    assert "no SocketCAN" in (await failure_of()).detail


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (CanOperationError("Transmit queue is full", 128), Cause.CAN_SILENT),
        (CanOperationError("A code of the driver's own", errno.ENOBUFS), Cause.LINK_LOST),
    ],
)
def test_other_drivers_are_judged_by_their_words(error, cause):
    assert CanFaults("can://systec/0", None, 500_000).explain_loss(error).cause is cause
