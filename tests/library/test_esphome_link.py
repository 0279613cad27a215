"""ESPHome serial proxies, with the unmodified serialx and aioesphomeapi against a stand-in for the device."""

import asyncio
import logging
import socket
import sys
import traceback
from importlib.metadata import version
from urllib.parse import quote

import pytest
from packaging.version import Version

from aiojbd import Bus, Cause, LinkError, Pack
from aiojbd.links import Receiver, create_link
from tests.support.boards import polling
from tests.support.esphome_device import KEY, EsphomeDevice
from tests.support.processes import PATIENCE, free_port

OTHER_KEY = KEY.replace("0123", "3210")
TELLTALE = "Synthetic"
SERIALX = Version(version("serialx")).release


@pytest.fixture(autouse=True)
def _no_key_and_no_traceback_in_any_log(caplog):
    caplog.set_level(logging.DEBUG)
    yield
    records = caplog.get_records("call")
    assert not [record for record in records if TELLTALE in logging.Formatter().format(record)]
    assert not [record for record in records if record.levelno >= logging.ERROR]


@pytest.fixture
async def device():
    async with EsphomeDevice() as device:
        yield device


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():
            await asyncio.sleep(0.01)


async def failure_of(link):
    async with Bus(link) as bus:
        with pytest.raises(LinkError) as caught:
            await Pack(bus).read()
    assert TELLTALE not in "".join(traceback.format_exception(caught.value, limit=0)) + bus.link.location
    return caught.value


async def run_jbd_bms(*arguments, before=""):
    """Returns its status, and what it printed. The last line says whether it loaded aioesphomeapi."""
    program = (
        f"import atexit, sys; {before}atexit.register(lambda: print(bool(sys.modules.get('aioesphomeapi')))); "
        "from jbd_bridge.cli import main; main()"
    )
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-c", program, *arguments, stdout=asyncio.subprocess.PIPE, stderr=asyncio.subprocess.STDOUT
    )
    output, _ = await process.communicate()
    return process.returncode, output.decode()


@pytest.mark.parametrize(
    ("options", "query"),
    [
        pytest.param({}, f"port_name=Battery 1&key={KEY}", id="pasted key"),
        pytest.param({}, f"key={quote(KEY, safe='')}&port_name=Battery+1", id="escaped key"),
        pytest.param({}, f'port_name=Battery%201&noise_psk="{KEY}"', id="key in quotes"),
        pytest.param({"key": None}, "port_name=Battery 1", id="no encryption"),
        pytest.param({"api_minor": 14}, f"port_name=Battery 1&key={KEY}", id="older firmware"),
    ],
)
async def test_a_reading(options, query):
    async with EsphomeDevice(**options) as device:
        async with Bus(device.link(query), baud=19200) as bus:
            assert (await Pack(bus).read())["soc"] == 70
        await until(lambda: not device.clients)
    assert device.bauds == [19200]


async def test_a_switch(device):
    async with Bus(device.link()) as bus:
        await Pack(bus).command("discharge", False)
    assert device.simulation.boards[0].locks == (False, True)


async def test_the_pack_is_unavailable_while_the_proxy_restarts_and_then_back(device):
    async with Bus(device.link()) as bus, polling(pack := Pack(bus), interval=0.05):
        await until(lambda: pack.available)
        await device.power_off()
        await until(lambda: not pack.available)
        device.is_up = True
        await until(lambda: pack.available)
    assert device.simulation.boards[0].locks == (False, False)


@pytest.mark.parametrize(
    ("query", "cause", "detail"),
    [
        (f"port_name=battery&key={KEY}", Cause.NO_PROXY_PORT, "it has 'Console', 'Battery 1'"),
        (f"key={KEY}", Cause.NO_PROXY_PORT, "no port_name" if SERIALX >= (1, 11) else "it has 'Console'"),
        (f"port_name=Battery 1&key={OTHER_KEY}", Cause.WRONG_KEY, "wrong"),
        (f"port_name=Battery 1&key={KEY[:30]}", Cause.WRONG_KEY, "cut short"),
        ("port_name=Battery 1", Cause.WRONG_KEY, "the link has no key"),
        (f"port_name=Battery 1&kye={KEY}", Cause.WRONG_KEY, "the link has no key"),
        (f"port_name=Battery 1?key={KEY}", Cause.WRONG_KEY, "the link has no key"),
    ],
)
async def test_a_mistake_in_the_link_is_named(device, query, cause, detail):
    failure = await failure_of(device.link(query))
    assert (failure.cause, detail in failure.detail) == (cause, True)


async def test_a_key_for_a_device_that_has_none():
    async with EsphomeDevice(key=None) as device:
        assert (await failure_of(device.link())).detail == "the device has no key"


async def test_a_port_that_another_client_has(device):
    async with Bus(device.link()) as other:
        await other.open()
        cause = (await failure_of(device.link())).cause
    assert cause is (Cause.PORT_IN_USE if SERIALX >= (1, 11) else Cause.SILENCE)  # the refusal is not heard


async def test_a_device_that_is_not_there_or_not_named():
    for host in (f"127.0.0.1:{free_port()}", ""):
        assert (await failure_of(f"esphome://{host}/?port_name=a&key={KEY}")).cause is Cause.UNREACHABLE


async def test_closing_discards_what_the_kernel_has_not_sent():
    async with EsphomeDevice(key=None) as device:
        link = create_link(device.link("port_name=Battery 1"))
        await link.open(Receiver(print, print))
        [writer] = device.clients
        writer.transport.pause_reading()  # a full window stands in for a stalled network
        with writer.get_extra_info("socket").dup() as far_end:
            far_end.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            for data in (*[bytes(60_000)] * 5, b"late command"):
                await link.send(data)
            await link.close()
            await asyncio.sleep(0)
            far_end.settimeout(PATIENCE)
            with far_end.makefile("rb") as stream, pytest.raises(ConnectionResetError):
                stream.read()


async def test_the_command_line_reads_it_and_shows_no_key(device):
    status, output = await run_jbd_bms("-v", "read", device.link())
    assert (status, "key=***" in output, TELLTALE in output, output.split()[-1]) == (0, True, False, "True")


async def test_without_the_extra_the_error_has_the_command(device):
    status, output = await run_jbd_bms("read", device.link(), before="sys.modules['aioesphomeapi'] = None; ")
    assert (status, "pip install '.[esphome]'" in output, TELLTALE in output) == (2, True, False)


async def test_other_links_do_not_pay_for_the_extra():
    _, output = await run_jbd_bms("read", "/nowhere/tty")
    assert ("No such port" in output, output.split()[-1]) == (True, "False")
