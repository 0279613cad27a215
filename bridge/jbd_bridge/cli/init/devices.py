"""Names and ids for the packs that were found, and their bank."""

import itertools
from collections.abc import Collection, Sequence
from typing import Any

from aiojbd import InvalidInputError

from ...config import Config, PackConfig
from ...config.members import find_member
from ...config.model import BankConfig
from ...config.values import Name, id_from_name
from .boards import Board
from .questions import ask, checked, choose, say
from .request import Request


class Naming:
    """Hands out names and ids that no other pack or bank has."""

    def __init__(self, request: Request, existing: Config | None = None, stored_ids: Collection[str] = ()) -> None:
        """No name is offered whose id is among the `stored_ids`, as the totals there may be another battery's."""
        self._request, self._stored_ids = request, stored_ids
        devices: list[PackConfig | BankConfig] = [*existing.packs, *existing.banks] if existing else []
        self._taken = {"bridge", *(text for each in devices for text in (each.id.lower(), id_from_name(each.name)))}
        self._first_number = len(existing.packs) + 1 if existing else 1

    def packs(self, boards: Sequence[Board], replaced: Sequence[PackConfig] = ()) -> list[dict[str, Any]]:
        """A board that is among the `replaced` keeps its id, and so its totals and entities."""
        names = self._request.names
        if len(names) > len(boards):
            raise InvalidInputError(
                f"There are {len(names)} names, but {len(boards)} packs to name. Give one for each."
            )
        formers = [next((pack for pack in replaced if board.is_same(pack)), None) for board in boards]
        self._taken |= {text for each in formers if each for text in (each.id.lower(), id_from_name(each.name))}
        packs: list[dict[str, Any]] = []
        for board, given, former in itertools.zip_longest(boards, names, formers):
            numbered = (f"Battery {number}" for number in itertools.count(self._first_number + len(packs)))
            default = former.name if former else next(filter(self._is_unused, numbered))
            question = f"Name of the pack at {board.place}"
            packs.append(self._name(question, given, default, former.id if former else None) | board.keys)
            packs[-1] |= _choices_of(former) if former else {}
        return packs

    def bank(self, pack_ids: list[str], replaced: Sequence[BankConfig] = ()) -> dict[str, Any] | None:
        """A bank of the same packs among the `replaced` keeps its id."""
        wiring, former = self._request.bank, next((each for each in replaced if {*each.packs} == {*pack_ids}), None)
        if len(pack_ids) < 2:
            if wiring not in (None, "none"):
                raise InvalidInputError("A bank needs two packs or more, but there is one. Name every LINK.")
            return None
        if wiring is None and self._request.may_ask:
            say(f"If the {len(pack_ids)} packs are wired together, a bank shows them as one battery too.")
            wiring = choose(
                "How are they wired?", ("parallel", "series", "separate"), former.wiring if former else "separate"
            )
        if (wiring := wiring or (former.wiring if former else None)) not in ("parallel", "series"):
            return None
        default = next(filter(self._is_free, itertools.chain(["Bank"], (f"Bank {n}" for n in itertools.count(2)))))
        default, own_id = (former.name, former.id) if former and self._is_free(former.id) else (default, None)
        named = self._name("Name of the bank", self._request.bank_name, default, own_id)
        return named | {"packs": pack_ids, "wiring": wiring} | (_care_of(former) if former else {})

    def _is_unused(self, name: str) -> bool:
        return self._is_free(name) and id_from_name(name) not in self._stored_ids

    def _is_free(self, name: str) -> bool:
        return id_from_name(name) not in self._taken

    def _name(self, question: str, given: str | None, default: str, own_id: str | None = None) -> dict[str, Any]:
        def read(text: str) -> str:
            name: str = checked(Name, text, "The name")
            if not (self._is_free(name) or (own_id and (name == default or id_from_name(name) == own_id.lower()))):
                raise InvalidInputError(f"The name {name!r} is taken. Give each pack and bank its own.")
            return name

        name = ask(question, read, default) if given is None and self._request.may_ask else read(given or default)
        self._taken.add(id_from_name(name))
        return {"name": name, "id": own_id or id_from_name(name)}


def _choices_of(pack: PackConfig) -> dict[str, Any]:
    """What its owner has set, and no search can find. Without its `control`, a read-only pack would take commands."""
    keys = pack.model_dump(include={"control", "interval", "gap", "release_time"}, exclude_unset=True)
    keys |= _care_of(pack)
    return keys | ({"board_password": pack.board_password.get_secret_value()} if pack.board_password else {})


def _care_of(device: PackConfig | BankConfig) -> dict[str, Any]:
    return device.model_dump(include={"care", "advice"}, exclude_defaults=True)


def bank_to_join(request: Request, config: Config) -> int | None:
    """Its place among the config's banks."""
    names = {bank.id: bank.name for bank in config.banks}
    answer = request.into_bank
    if answer is None and names and request.bank is None and request.may_ask:
        answer = choose("Add to which bank?", (*names.values(), "none"), "none")
        if answer == "none":
            return None
    if answer is None:
        return None
    if (bank_id := find_member(answer, names)) is None:
        cure = f"The banks are {', '.join(map(repr, names.values()))}" if names else "Make one with --bank"
        raise InvalidInputError(f"There is no bank {answer[:70]!r}. {cure}.")
    return list(names).index(bank_id)
