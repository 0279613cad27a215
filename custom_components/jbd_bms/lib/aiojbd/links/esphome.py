"""A UART of an ESPHome device: `esphome://`, or `esphome-hass://` over Home Assistant's own connection to it."""

import errno
import re
from contextlib import suppress
from urllib.parse import parse_qs, urlsplit

import serialx

from ..errors import Cause, InvalidInputError, LinkError
from ..util.phrases import reworded
from . import esphome_backend
from .base import Receiver
from .serial import SerialLink, reset_on_close
from .spelling import PICK_PROXY

_KEY = re.compile(r"(?<=[?&])(key|noise_psk)=([^&]*)")
_KEY_FAULTS = {
    "InvalidEncryptionKeyAPIError": "the key is wrong or cut short",
    "RequiresEncryptionAPIError": "the link has no key",
    "EncryptionPlaintextAPIError": "the device has no key",
    "InvalidAuthAPIError": "the password is wrong",
}
"""By name, since aioesphomeapi need not be installed where Home Assistant has no ESPHome device."""


def _escape_key(key: re.Match[str]) -> str:
    """A key is base64 and is pasted as it is, but in a URL a plus stands for a space."""
    return f"{key[1]}={key[2].replace('+', '%2B')}"


class EsphomeLink(SerialLink):
    _closes_when_busy = False  # it says so

    def __init__(self, url: str, baud: int) -> None:
        self._has_own_connection = url.lower().startswith("esphome://")
        if self._has_own_connection:
            try:
                esphome_backend.load()
            except ImportError:
                raise InvalidInputError(
                    reworded(
                        "An ESPHome serial proxy needs aioesphomeapi. Run pip install '.[esphome]' in the checkout",
                        PICK_PROXY(),
                    )
                ) from None
        super().__init__(url, baud)
        self._url = _KEY.sub(_escape_key, url)

    async def open(self, receiver: Receiver) -> None:
        try:
            await super().open(receiver)
        except LinkError as failure:
            raise failure from None  # serialx's own error may quote the URL, and so the key

    def _explain(self, error: Exception) -> LinkError:
        text = str(error)
        if fault := _KEY_FAULTS.get(type(error.__cause__).__name__):
            return LinkError(Cause.WRONG_KEY, fault)
        if getattr(error, "errno", None) == errno.EBUSY:
            return LinkError(Cause.PORT_IN_USE, self.name)
        if ports := text.partition(" does not exist in ")[2]:
            names = re.findall(r"\bname=('.*?'|\".*?\"),", ports)
            return LinkError(Cause.NO_PROXY_PORT, f"it has {', '.join(names) or 'none'}")
        if "port name or a port matcher is required" in text:
            return LinkError(Cause.NO_PROXY_PORT, "the link has no port_name")
        return LinkError(Cause.UNREACHABLE, f"{self.name}: {self._without_secrets(text) or 'timed out'}")

    def _without_secrets(self, text: str) -> str:
        text = text.replace(self._url, self.name)
        with suppress(ValueError):
            for name, values in parse_qs(urlsplit(self._url).query).items():
                if name in ("key", "noise_psk", "password"):
                    text = text.replace(values[0], "***")
        return text

    def _discard_unsent(self, transport: serialx.BaseSerialTransport) -> None:
        """A polite goodbye would wait behind a stalled command, and let that out late. There is no public way."""
        if self._has_own_connection:
            with suppress(AttributeError):  # it has gone already
                connection = transport.serial._api._connection  # type: ignore[attr-defined]
                reset_on_close(connection._socket)
                connection.force_disconnect()
