import asyncio
import signal
import tracemalloc

from jbd_bridge.config import MqttConfig
from jbd_bridge.mqtt.connection import Connection


async def test_a_stalled_broker_costs_bounded_memory_and_then_gets_the_newest(broker, mqtt):
    connected = asyncio.Event()
    connection = Connection(MqttConfig(port=broker.port), "test", on_connect=connected.set, on_message=print)
    running = asyncio.create_task(connection.run())
    await connected.wait()
    broker.process.popen.send_signal(signal.SIGSTOP)
    tracemalloc.start()
    try:
        for number in range(5000):
            connection.publish("state", f"{number:<10000}")
            connection.publish("result", "x" * 1000, retain=False)
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        broker.process.popen.send_signal(signal.SIGCONT)
    assert held < 1_000_000, "55 MB were offered"
    await asyncio.to_thread(mqtt.wait, "state", lambda text: text.startswith("4999"))
    running.cancel()
    await connection.close()
