"""Where to listen."""

import socket
from ipaddress import ip_address


def free_port(host: str, *, preferred: int = 0) -> int:
    try:
        probe = socket.create_server((host, preferred))
    except OSError:
        probe = socket.create_server((host, 0))
    with probe:
        return int(probe.getsockname()[1])


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
