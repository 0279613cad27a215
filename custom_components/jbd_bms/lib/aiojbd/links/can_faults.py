"""What python-can's errors mean to an owner."""

import errno
import re
from dataclasses import dataclass

from ..errors import Cause, LinkError
from .base import explain_open_failure

_QUEUE_IS_FULL = re.compile(r"(?i)\b(transmit|tx)\b.*\b(full|overflow)")
"""Each driver words it in its own way, and only SocketCAN's has an errno, at times."""
_WITHOUT_BITRATE = ("vcan", "vxcan", "slcan")


@dataclass(frozen=True)
class CanFaults:
    name: str
    network_interface: str | None
    """SocketCAN's channel."""
    bitrate: int

    def explain_opening(self, error: Exception) -> LinkError:
        if self.network_interface and self._errno(error) == errno.ENODEV:
            return LinkError(Cause.NO_SUCH_PORT, f"{self.name}: 'ip link show type can' lists the interfaces")
        if self.network_interface and self._errno(error) in (errno.EAFNOSUPPORT, errno.EPROTONOSUPPORT):
            return LinkError(Cause.CANNOT_OPEN, f"{self.name}: this kernel offers no SocketCAN")
        return self._if_down(error) or explain_open_failure(error, self.name)

    def explain_loss(self, error: Exception) -> LinkError:
        # A controller repeats a frame until some node acknowledges it, so the later ones pile up.
        if self._errno(error) == errno.ENOBUFS or _QUEUE_IS_FULL.search(str(error)):
            return LinkError(Cause.CAN_SILENT, "no other node acknowledges")
        return self._if_down(error) or LinkError(Cause.LINK_LOST, str(error))

    def _if_down(self, error: Exception) -> LinkError | None:
        """Binding to an interface that is down succeeds. The first read or write fails."""
        if not (self.network_interface and self._errno(error) == errno.ENETDOWN):
            return None
        rate = "" if self.network_interface.startswith(_WITHOUT_BITRATE) else f" type can bitrate {self.bitrate}"
        return LinkError(Cause.CAN_DOWN, f"run: sudo ip link set {self.network_interface} up{rate}")

    def _errno(self, error: Exception) -> int | None:
        """Other drivers put codes of their own into `error_code`."""
        code: int | None = getattr(error, "errno", None) or getattr(error, "error_code", None)
        return code if self.network_interface else None
