"""The pure state machine, on any readings at all."""

from hypothesis import given
from hypothesis import strategies as st

from aiojbd.control import positions
from aiojbd.control.holds import Holds, restore_holds
from aiojbd.control.standing import with_standing
from aiojbd.protocol.mos import MosReading

switches = st.sampled_from(["charge", "discharge"])
protections = st.sampled_from([(), (), ("cell_overvoltage",), ("cell_undervoltage",), ("mos_overtemperature",)])
readings = st.builds(MosReading, st.booleans(), st.booleans(), st.sampled_from([-5, 0, 5]), protections, st.booleans())
writes = st.none() | st.tuples(switches, st.booleans(), st.booleans())


def test_no_two_rows_of_the_table_overlap():
    cells = [(start, sign) for starts, signs, _ in positions._TABLE for start in starts for sign in signs]
    assert len(cells) == len(set(cells))


@given(st.lists(st.tuples(writes, readings, st.sampled_from([1, 10, 100]), st.booleans()), max_size=12))
def test_rule_3_holds_whatever_the_board_says(steps):
    holds, now = Holds(), 0
    for write, reading, pause, is_restarted in steps:
        now += pause
        if write:
            name, is_held, is_acknowledged = write
            locks, holds = holds.plan(name, is_held=is_held), holds.sending(name, now, is_held=is_held)
            assert getattr(locks, name) is is_held
        if is_restarted:
            assert restore_holds(holds.dump()).dump() == holds.dump()
            holds = restore_holds(holds.dump())
        held_nothing, holds = all(hold.is_free for hold in holds.mos.values()), holds.observe(reading, now)
        shown = [hold.is_on for hold in holds.mos.values()]
        if reading.lock_bit:
            assert shown != [True, True]
        elif held_nothing:
            assert (shown, holds.plan("charge", is_held=False)) == ([True, True], (False, False))
        if write and is_acknowledged:
            holds = holds.acknowledged(locks)


def test_a_mos_stays_locked_while_any_holder_is_left():
    locked = MosReading(False, True, 0, (), True)
    holds = with_standing(Holds(), frozenset({"cold"})).sending("charge", 0, None).observe(locked, 1)
    assert holds.plan("charge", is_held=False).charge
    holds = holds.sending("charge", 2, is_held=True).observe(locked, 3)
    holds = with_standing(holds, frozenset())
    assert holds.plan("charge", None).charge
    assert not holds.plan("charge", is_held=False).charge
