"""`decode`."""

import json
import re

import click

from aiojbd import InvalidInputError
from aiojbd.errors import FrameError


@click.command()
@click.argument("hex_bytes", metavar="HEX...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each frame.")
def decode(hex_bytes: tuple[str, ...], as_json: bool) -> None:
    """Explain frames, such as DD A5 03 00 FF FD 77."""
    from aiojbd.protocol.explain import explain

    try:
        frames = explain(bytes.fromhex(re.sub(r"(?i)0x|\\x|[\s,:.;-]", "", " ".join(hex_bytes))))
    except ValueError:
        raise InvalidInputError("That is not hex. Write two digits for each byte: DD A5 03 00 FF FD 77") from None
    except FrameError as error:
        raise InvalidInputError(f"{error}.") from None
    if as_json:
        click.echo("\n".join(json.dumps(facts, default=str) for facts in frames))
    else:
        tables = ("\n".join(f"{key:<26} {_show(value)}" for key, value in facts.items()) for facts in frames)
        click.echo("\n\n".join(tables))


def _show(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(str, value)) or "none"
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)
