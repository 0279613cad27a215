import asyncio
import socket
import struct
from contextlib import asynccontextmanager

import pytest

from aiojbd import Bus, Cause, LinkError, Pack
from aiojbd.links import Receiver, create_link, serial
from tests.support.boards import ScriptedBoard
from tests.support.frames import READ_BASIC


async def test_closing_a_gateway_link_discards_what_the_kernel_has_not_sent():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        link = create_link(f"socket://127.0.0.1:{server.getsockname()[1]}")
        await link.open(Receiver(print, print))
        gateway, _ = server.accept()
        await link.send(bytes(10_000) + b"late command")  # a full window stands in for a stalled network
        await link.close()
        with gateway, gateway.makefile("rb") as stream, pytest.raises(ConnectionResetError):
            stream.read()


@asynccontextmanager
async def gateway_that(serves, scheme="socket"):
    async def serve(reader, writer):
        await serves(reader, writer)
        writer.close()

    async with (
        await asyncio.start_server(serve, "127.0.0.1", 0) as server,
        Bus(f"{scheme}://127.0.0.1:{server.sockets[0].getsockname()[1]}") as bus,
    ):
        yield Pack(bus)


async def closes(reader, writer):
    """At once."""


async def resets(reader, writer):
    writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


async def says_so(reader, writer):
    writer.write(b"Port already in use\r\n")


async def closes_at_the_first_request(reader, writer):
    await reader.read(100)


async def answers_once(reader, writer):
    writer.write(ScriptedBoard().reply_to(await reader.read(100)))


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
@pytest.mark.parametrize("serves", [closes, resets, says_so, closes_at_the_first_request])
async def test_case_61_a_gateway_that_accepts_and_closes_has_another_client(serves, scheme, monkeypatch):
    monkeypatch.setattr(serial, "_TURNS_AWAY_WITHIN", 60)  # however busy this machine is
    async with gateway_that(serves, scheme) as pack:
        for _ in range(3):
            with pytest.raises(LinkError, match="other client"):
                await pack.read()
        assert pack.link_state["link_status"] == "gateway_busy"


@pytest.mark.parametrize(("serves", "at_once"), [(answers_once, 60), (closes_at_the_first_request, 0)])
async def test_a_gateway_that_closes_after_an_answer_or_later_is_only_lost(serves, at_once, monkeypatch):
    monkeypatch.setattr(serial, "_TURNS_AWAY_WITHIN", at_once)
    async with gateway_that(serves) as pack:
        losses = asyncio.Queue()
        await pack.bus.link.open(Receiver(print, losses.put_nowait))
        await pack.bus.link.send(READ_BASIC)
        assert (await losses.get()).cause is Cause.LINK_LOST


def test_a_links_name_holds_no_secret():
    assert create_link("socket://me:se@cret@host:9?password=secret").name == "socket://***@host:9?password=***"
