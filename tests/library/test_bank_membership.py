import pytest

from aiojbd import Bank, Bus, InvalidInputError, Pack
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
