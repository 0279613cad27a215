"""Keeping a second daemon away from packs that one is running already. The system frees each lock at its death."""

import errno
import fcntl
import hashlib
import os
import socket
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress

from aiojbd import JbdError, Pack

from ..config import Config

_STOP_IT = "Stop that one first; if it is the service, with: sudo systemctl stop jbd-bms."


@contextmanager
def instance_lock(config: Config, packs: Mapping[str, Pack]) -> Iterator[None]:
    """Raises `JbdError` if there is another."""
    with ExitStack() as locks:
        for device_id in (*packs, *(bank.id for bank in config.banks)):
            _lock_files(config, device_id, locks)
        for pack in config.packs if sys.platform == "linux" else ():
            if (link := packs[pack.id].bus.link).outlives_us:
                broker = config.mqtt and (config.mqtt.host, config.mqtt.port, config.mqtt.base_topic)
                front = broker or (config.web and config.web.port)
                _lock_name((config.bridge_id, front, pack.id, link.location, pack.address), pack.id, locks)
        yield


def _lock_files(config: Config, device_id: str, locks: ExitStack) -> None:
    path = config.state_dir / f"{device_id}.lock"
    try:
        config.state_dir.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDONLY | os.O_CREAT, 0o644)
        locks.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise JbdError(
            f"Another jbd-bms is already running '{device_id}' with its files in {config.state_dir}. {_STOP_IT} "
            "If this is another battery, give it another name or id."
        ) from None
    except OSError:  # a folder that cannot be written is reported when it is saved to
        return


def _lock_name(facts: tuple[object, ...], device_id: str, locks: ExitStack) -> None:
    """A service and a person at the terminal have different state folders, but share the abstract socket names."""
    name = f"\0jbd-bms-{hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]}"
    with suppress(OSError):
        try:
            locks.enter_context(socket.socket(socket.AF_UNIX)).bind(name)
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise JbdError(
                    f"Another jbd-bms on this computer is already running '{device_id}'. {_STOP_IT}"
                ) from None
