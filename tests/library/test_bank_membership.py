import asyncio

import pytest

from aiojbd import Bank, Bus, InvalidInputError, Pack
from tests.support.boards import ScriptedBoard, history, pack_on
from tests.support.virtual_time import run_virtually

pytestmark = pytest.mark.virtual_time


async def read_packs():
    packs = [Pack(Bus(f"sim://SP04S034?load={load}"), name=f"{load} A") for load in (1, 2)]
    for pack in packs:
        await pack.read()
    return packs


async def test_packs_that_were_read_count_at_once():
    first, second = await read_packs()
    assert Bank("Both", [first, second]).state["current"] == -3
    bank = Bank("Growing")
    assert not bank.available
    bank.add(first)
    bank.add(second)
    assert (bank.packs, bank.state["current"]) == ((first, second), -3)


def test_a_bank_can_be_made_after_the_loop_has_ended():
    assert Bank("Late", run_virtually(read_packs())).state["current"] == -3


async def test_a_pack_added_twice_counts_once_and_leaves_for_good():
    first, second = await read_packs()
    bank, calls = Bank("Bank", [first, second, first]), []
    bank.add(first)
    assert bank.state["packs_total"] == 2
    bank.remove(first)
    bank.subscribe(lambda: calls.append(bank.state))
    await first.read()
    assert (calls, bank.state["current"]) == ([], -2)
    bank.remove(second)
    assert (calls, bank.available) == ([None], False)


async def test_mistakes_are_explained():
    first, second = await read_packs()
    with pytest.raises(InvalidInputError, match="not in the bank House"):
        Bank("House", [first]).remove(second)
    with pytest.raises(InvalidInputError, match="name first"):
        Bank([first, second])
    with pytest.raises(InvalidInputError, match="parallel or series"):
        Bank("House", wiring="serial")


async def test_a_reserved_place_counts_by_its_name_and_is_filled_in_order():
    first, second = await read_packs()
    bank = Bank("House")
    assert bank.entities["wiring"].value(bank.link_state) == "parallel"
    bank.reserve(first.id, "Away")
    bank.add(second)
    assert not bank.available  # at the start, it may only be late
    await asyncio.sleep(31)
    bank.reserve(first.id, "Renamed")
    assert [bank.state[key] for key in ("packs_total", "offline_packs", "current")] == [2, ("Renamed",), -2]
    bank.add(first)
    assert (bank.packs, bank.link_state["members"]) == ((first, second), (first.id, second.id))
    assert bank.state["stored_energy"] == pytest.approx(2 * first.state["stored_energy"])

    bank.reserve(second.id, "Away")
    bank.close()
    states = history(bank)
    await first.read()
    await asyncio.sleep(60)
    assert (states, bank.available) == ([], False)


async def test_case_72_a_trip_says_which_pack_and_is_announced_once():
    pack = pack_on(board := ScriptedBoard(protections=1), name="Fore")
    await pack.read()
    bank = Bank("House", [pack])
    bank.reserve(pack.id, pack.name)
    bank.add(pack)
    [tripped] = bank.events.take()
    assert tripped.attributes["summary"].startswith("Fore: Cell over-voltage")
    pack.rename("Aft")
    board.fields["protections"], heard = 0, []
    bank.subscribe(lambda: heard.extend(bank.events.take()))
    await pack.read()
    assert [(event.type, event.attributes["pack"]) for event in heard] == [("released", "Aft")]
    assert len(list(pack.events)) == 2
