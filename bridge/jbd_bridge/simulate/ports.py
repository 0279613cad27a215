"""Where the demo listens."""

import socket


def free_port(host: str, *, preferred: int = 0) -> int:
    try:
        probe = socket.create_server((host, preferred))
    except OSError:
        probe = socket.create_server((host, 0))
    with probe:
        return int(probe.getsockname()[1])
