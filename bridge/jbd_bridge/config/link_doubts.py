"""Links that name no file. They are not refused: the other packs should run, and a port may appear later."""

import os
import re
from typing import NamedTuple

from aiojbd.links import create_link
from aiojbd.links.spelling import right_spelling


class Doubt(NamedTuple):
    message: str
    is_misspelt: bool
    """It reads as some other link, not only as a port that is absent."""


def doubt_about(url: str) -> Doubt | None:
    if (slcan := re.fullmatch(r"can://slcan/((?:dev/|tty)[^@]+)(@\d+)?", url)) and not os.path.lexists(slcan[1]):
        spelling = f"can://slcan//dev/{slcan[1].removeprefix('dev/')}{slcan[2] or ''}"
        return Doubt(f"There is no port {slcan[1]}. Write its full path, as in {spelling}", is_misspelt=True)
    if url.lower().startswith("esphome://") and not re.match(r"(?i)esphome://[^/?:][^/?]*(/?\?.*port_|/\d)", url):
        return Doubt("Write an ESPHome serial proxy as esphome://HOST/?port_name=NAME&key=KEY", is_misspelt=False)
    if "://" in url or os.path.lexists(url):
        return None
    name = create_link(url).name  # without secrets
    if advice := right_spelling(name):
        return Doubt(f"There is no port {name}. {advice}", is_misspelt=True)
    if url.startswith(("/", "\\")) or re.fullmatch(r"(?i)com\d+", url):
        return None
    host = name if re.fullmatch(r"[\w-]+", name) else "HOST"
    advice = f"Write a port's full path, or a TCP gateway as socket://{host}:PORT"
    return Doubt(f"There is no port {name} in the working directory. {advice}", is_misspelt=False)
