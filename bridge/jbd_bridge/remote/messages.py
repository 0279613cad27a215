"""Results and errors as JSON, and back. A change of their shape needs a new `wire.VERSION`."""

from datetime import date
from typing import Any, NamedTuple

from aiojbd import Cause, CommandError, InvalidInputError, JbdError, LinkError
from aiojbd.dialects.sample import Identity
from aiojbd.dialects.settings import Snapshot
from aiojbd.links import create_link
from aiojbd.settings.cures import Cure, RefusedChangeError
from aiojbd.settings.plan import Change, Plan
from aiojbd.storage.board_file import Place

from ..config import Config, PackConfig
from ..settings_service import Proposal
from .access import Reading
from .wire import Message


class PackFacts(NamedTuple):
    """Which battery an id means, and what may be done to it. It holds no secret."""

    link: str
    location: str
    address: int | None
    bus_address: int
    control: str
    outlives_us: bool

    @classmethod
    def of(cls, pack: PackConfig) -> "PackFacts":
        link = create_link(pack.link)
        return cls(link.name, link.location, pack.address, pack.bus_address, pack.control, link.outlives_us)

    def has_link_of(self, other: "PackFacts") -> bool:
        return Place(self.location, None).is_same(Place(other.location, None))

    def __str__(self) -> str:
        return str(Place(self.link, self.address))


class Daemon(NamedTuple):
    """How it introduces itself."""

    process: int
    config_path: str | None
    packs: dict[str, PackFacts]
    banks: dict[str, list[str]]
    """The wiring, then the packs' ids."""


def banks_of(config: Config) -> dict[str, list[str]]:
    return {bank.id: [bank.wiring, *sorted(bank.packs)] for bank in config.banks}


def load_daemon(sent: Message) -> Daemon:
    return Daemon(**sent | {"packs": {pack_id: PackFacts(*facts) for pack_id, facts in sent["packs"].items()}})


def dump_reading(reading: Reading) -> Message:
    identity = reading.identity and vars(reading.identity)
    sent = reading._asdict() | {"identity": identity, "members": list(map(dump_reading, reading.members))}
    if not reading.is_held_by_bank:  # a release without rules does not know this field
        del sent["is_held_by_bank"]
    return sent


def load_reading(sent: Message) -> Reading:
    if identity := sent["identity"]:
        made = identity["manufacture_date"]
        identity = Identity(**identity | {"manufacture_date": made and date.fromisoformat(made)})
    return Reading(**sent | {"identity": identity, "members": tuple(map(load_reading, sent["members"]))})


def dump_snapshot(board: Snapshot) -> Message:
    return vars(board) | {"writable": sorted(board.writable), "words": list(board.words.items())}


def load_snapshot(sent: Message) -> Snapshot:
    place = sent["place"] and Place(*sent["place"])
    return Snapshot(**sent | {"writable": frozenset(sent["writable"]), "words": dict(sent["words"]), "place": place})


def dump_proposal(proposal: Proposal) -> Message:
    plan = proposal.plan
    return vars(proposal) | {
        "plan": vars(plan) | {"before": dump_snapshot(plan.before), "words": [*plan.words.items()]}
    }


def load_proposal(sent: Message) -> Proposal:
    plan = sent["plan"]
    parts: dict[str, Any] = {name: tuple(plan[name]) for name in ("warnings", "trips", "unsafe")}
    changes = tuple(Change(*change) for change in plan["changes"])
    plan = Plan(load_snapshot(plan["before"]), changes, dict(plan["words"]), **parts)
    return Proposal(**sent | {"plan": plan, "remarks": tuple(sent["remarks"])})


def dump_error(error: JbdError) -> Message:
    if isinstance(error, LinkError):
        return {"kind": "link", "cause": error.cause, "text": error.detail}
    if isinstance(error, RefusedChangeError):
        return {"kind": "refused_change", "text": error.reason, "cures": error.cures}
    return {"kind": "input" if isinstance(error, InvalidInputError) else "command", "text": str(error)}


def load_error(sent: Message) -> JbdError:
    match sent["kind"]:
        case "link":
            return LinkError(Cause(sent["cause"]), sent["text"])
        case "refused_change":
            return RefusedChangeError(sent["text"], {}, [Cure(*cure) for cure in sent["cures"]])
        case "input":
            return InvalidInputError(sent["text"])
    return CommandError(sent["text"])
