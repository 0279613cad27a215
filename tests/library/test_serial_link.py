import socket

import pytest

from aiojbd.links import Receiver, create_link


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


def test_a_links_name_holds_no_secret():
    assert create_link("socket://me:se@cret@host:9?password=secret").name == "socket://***@host:9?password=***"
