"""What a client may ask of the daemon. Nothing in a request is trusted."""

from collections.abc import Awaitable, Callable
from functools import cache, partial
from typing import Any

from pydantic import ConfigDict, TypeAdapter

from aiojbd.control.holds import SWITCHES
from aiojbd.protocol.settings import SETTINGS
from aiojbd.settings.chemistry import CHEMISTRIES

from .access import LocalAccess, Wanted
from .messages import dump_proposal, dump_reading, dump_snapshot
from .wire import Message

Work = Callable[[], Awaitable[Any]]


def work_for(request: Message, access: LocalAccess) -> Work:
    """Raises `ValueError` for junk."""
    match request:
        case {"do": "read"}:
            return partial(_dumped, dump_reading, access.read)
        case {"do": "switch", "mos": str(mos), "on": bool(on)} if mos in SWITCHES:
            return partial(_switch, access, mos, on)
        case {"do": "charge_fully"}:
            return partial(_dumped, dump_reading, access.charge_fully)
        case {"do": "needs_factory_mode_to_read"}:
            return access.needs_factory_mode_to_read
        case {"do": "read_settings"}:
            return partial(_dumped, dump_snapshot, access.read_settings)
        case {"do": "propose", "wanted": wanted}:
            return partial(_dumped, dump_proposal, partial(access.propose, _check_wanted(wanted)))
        case {"do": "confirm", "id": str(proposal_id), "is_same_pack": bool(is_same_pack)}:
            return partial(access.confirm, proposal_id, is_same_pack=is_same_pack)
    raise ValueError("no such request")


async def _dumped(dump: Callable[[Any], Message], work: Work) -> Message:
    return dump(await work())


async def _switch(access: LocalAccess, mos: str, on: bool) -> Message:
    reading, warning = await access.switch(mos, on)
    return {"reading": dump_reading(reading), "warning": warning}


@cache
def _wanted_type() -> TypeAdapter[Wanted]:
    return TypeAdapter(Wanted, config=ConfigDict(allow_inf_nan=False))


def _check_wanted(sent: object) -> Wanted:
    wanted = _wanted_type().validate_python(sent)
    names = {*wanted.values}
    if backup := wanted.backup:
        names |= {*backup.values}
        if backup.imported and backup.imported.values != backup.values:
            raise ValueError("two sets of values")
    if names - SETTINGS.keys() or wanted.chemistry not in (None, *CHEMISTRIES):
        raise ValueError("no such setting or chemistry")
    if wanted.rating is not None and not 1 <= wanted.rating <= 3000:
        raise ValueError("no such rating")
    return wanted
