"""The kit on ptys and TCP, from tests that run no event loop."""

import gc
import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import serial

from aiojbd import Bus, InvalidInputError, JbdError, Pack
from aiojbd.protocol.readings import decode_basic_info
from aiojbd.testing import Simulator
from tests.support.processes import PATIENCE, descriptors_of

BOTH_WAYS = pytest.mark.parametrize("serve", [Simulator.serve_pty, Simulator.serve_tcp])


def connect(link):
    return serial.serial_for_url(link, timeout=PATIENCE)


def ask(port):
    port.write(bytes.fromhex("dda50300fffd77"))
    return decode_basic_info(port.read(port.read(4)[3] + 3)[:-3])


def address_of(link):
    return "127.0.0.1", int(link.removeprefix("socket://127.0.0.1:"))


@BOTH_WAYS
def test_a_pyserial_program_reads_and_writes(jbd_simulator, serve):
    simulator = jbd_simulator()
    with connect(serve(simulator)) as port:
        simulator.board.load = 10
        simulator.advance(3600)
        assert (ask(port).current, ask(port).soc) == (-10, 60)
        port.write(frame := bytes.fromhex("dd5ae1020002ff1b77"))
        assert len(port.read(7)) == 7
    assert ([write.frame for write in simulator.writes], simulator.board.current) == ([frame], 0)


@BOTH_WAYS
def test_the_link_is_unplugged_and_comes_back_under_its_name(jbd_simulator, serve):
    simulator = jbd_simulator()
    with connect(link := serve(simulator)) as port:
        ask(port)
        simulator.unplug()
        with pytest.raises(serial.SerialException):
            ask(port)
    with pytest.raises(serial.SerialException):
        connect(link)
    simulator.plug_in()
    with connect(link) as port:
        assert ask(port).soc == 70


@BOTH_WAYS
async def test_an_async_test_can_be_served_too(jbd_simulator, serve):
    async with Bus(serve(jbd_simulator(soc=33))) as bus:
        assert (await Pack(bus).read())["soc"] == 33


@BOTH_WAYS
def test_a_can_board_is_served_as_an_slcan_adapter(jbd_simulator, serve):
    link = serve(jbd_simulator("OH20SA01", protocol="can"))
    with connect(link.removeprefix("can://slcan/")) as port:
        port.write(b"O\rr1000\r")
        assert port.read_until(b"t1008").endswith(b"t1008")


def test_closing_leaves_no_thread_descriptor_or_file(tmp_path):
    gc.collect()
    threads, descriptors = set(threading.enumerate()), descriptors_of(os.getpid())
    for is_unplugged in (False, True):
        with Simulator() as simulator:
            named, temporary = Path(simulator.serve_pty(tmp_path / "bms")), Path(simulator.serve_pty())
            client = socket.create_connection(address_of(simulator.serve_tcp(host="127.0.0.1")))
            if is_unplugged:
                simulator.unplug()
        client.close()
        simulator.close()
        assert (named.is_symlink(), temporary.parent.exists()) == (False, False)
    assert set(threading.enumerate()) <= threads
    assert descriptors_of(os.getpid()) <= descriptors


def test_a_client_that_has_only_just_connected_is_cut_off_too(jbd_simulator):
    simulator = jbd_simulator()
    address = address_of(simulator.serve_tcp())
    for _ in range(100):
        with socket.create_connection(address, PATIENCE) as client:
            simulator.unplug()
            try:
                received = client.recv(1)
            except ConnectionResetError:
                received = b""
            assert received == b""
        simulator.plug_in()


def test_a_client_is_answered_during_a_long_advance(jbd_simulator, monkeypatch):
    simulator, answered = jbd_simulator(load=1), threading.Event()
    skipping = threading.Event()

    def skip(board, seconds):
        skipping.set()
        answered.wait(0.01)  # so the advance lasts until the answer is there

    monkeypatch.setattr("aiojbd.simulator.SimulatedBoard.skip", skip)
    with connect(simulator.serve_pty()) as port, ThreadPoolExecutor() as pool:
        advancing = pool.submit(simulator.advance, 10 * 86400)
        try:
            assert skipping.wait(PATIENCE)
            assert (ask(port).current, advancing.done()) == (-1, False)
        finally:
            answered.set()


def test_a_place_that_is_taken_is_refused_and_left_alone(jbd_simulator, tmp_path):
    first, second = jbd_simulator(soc=11), jbd_simulator()
    path, port = first.serve_pty(), address_of(first.serve_tcp())[1]
    with pytest.raises(InvalidInputError, match="exists already"):
        second.serve_pty(path)
    with pytest.raises(InvalidInputError, match="Cannot create"):
        second.serve_pty(tmp_path / "absent" / "bms")
    with pytest.raises(JbdError, match="Cannot listen"):
        second.serve_tcp(port=port)
    second.close()
    with connect(path) as client:
        assert ask(client).soc == 11


@BOTH_WAYS
def test_nothing_is_served_while_unplugged_or_closed(jbd_simulator, serve):
    simulator = jbd_simulator()
    simulator.unplug()
    with pytest.raises(JbdError, match="unplugged"):
        serve(simulator)
    simulator.close()
    with pytest.raises(JbdError, match="closed"):
        serve(simulator)


def test_the_daemon_follows_a_served_board(jbd_simulator, daemon, mqtt):
    simulator = jbd_simulator()
    daemon({"name": "Van", "link": simulator.serve_pty()})
    mqtt.wait("jbd/van/availability", "online")
    simulator.board.trip("cell_undervoltage")
    mqtt.wait("jbd/van/state", lambda state: state["protections"] == ["cell_undervoltage"])
    simulator.unplug()
    mqtt.wait("jbd/van/availability", "offline")
    simulator.plug_in()
    mqtt.wait("jbd/van/availability", "online")
    assert simulator.writes == ()
