"""Every sentence that a bank says."""

from collections.abc import Iterable, Sequence

NAME_FIRST = 'A bank takes its name first: Bank("House", packs)'
NO_SUCH_WIRING = "A bank's wiring is parallel or series, not {wiring!r}"
NOT_A_MEMBER = "That pack is not in the bank {bank}"

APART = "its packs are {volts:.1f} V apart. Do not join them."
IDLE = "{pack} carries no current while others do. Check its MOS and cables."
DRIFT = "its packs have drifted apart, which costs capacity. Charge each one fully by itself."

OF_PACK = "{pack}: {text}"
ORIGIN = "{origin} through the bank {bank}"

NO_SUCH_COMMAND = "A bank has no command {key!r}. It only switches charge and discharge."
SERIES_HAS_NO_SWITCHES = (
    "A bank in series has no switches, as the first MOS to open would have to block the voltage of all its packs."
)
NO_PACKS = "The bank has no packs."
CLOSED = "The bank has stopped."
NOT_JOINED = (
    "No pack was switched on, as they are {volts:.1f} V apart. "
    "Bring them within {limit:.0f} V of each other before you join them."
)

RESERVED = "It is disabled, removed or still starting."
OFFLINE = "It is offline, so it may not be safe to join it to the others."
VOLTAGE_UNKNOWN = "Its voltage is unknown, so it may not be safe to join it to the others."

NOT_FOLLOWED = "{failed} of {total} packs did not follow. {reasons}"
FOLLOWED = "These did: {packs}. Some packs may now carry the whole current."


def by_pack(texts: Iterable[tuple[str, object]]) -> str:
    """Packs that say the same share a sentence, as a rack has sixteen."""
    packs: dict[str, list[str]] = {}
    for name, text in texts:
        packs.setdefault(f"{str(text).rstrip('.')}.", []).append(name)
    return " ".join(OF_PACK.format(pack=", ".join(names), text=text) for text, names in packs.items())


def not_followed(followed: Sequence[str], failed: Sequence[tuple[str, object]], warnings: str) -> str:
    start = NOT_FOLLOWED.format(failed=len(failed), total=len(failed) + len(followed), reasons=by_pack(failed))
    return " ".join(filter(None, (start, FOLLOWED.format(packs=", ".join(followed)) if followed else "", warnings)))
