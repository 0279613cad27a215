"""Every sentence that a bank says."""

from collections.abc import Iterable, Sequence

from ..util.phrases import Phrase, join, text_of, with_full_stop

NAME_FIRST = 'A bank takes its name first: Bank("House", packs)'
NO_SUCH_WIRING = "A bank's wiring is parallel or series, not {wiring!r}"
NOT_A_MEMBER = "That pack is not in the bank {bank}"

APART = "its packs are {volts:.1f} V apart. Do not join them."
IDLE = "{pack} carries no current while others do. Check its MOS and cables."
DRIFT = "its packs have drifted apart, which costs capacity. Charge each one fully by itself."

ORIGIN = "{origin} through the bank {bank}"
NO_SUCH_COMMAND = "A bank has no command {key!r}. It only switches charge and discharge."

OF_PACK = Phrase("bank_of_pack", "{pack}: {text}", "{pack}: {text}")
SERIES_HAS_NO_SWITCHES = Phrase(
    "bank_in_series",
    "A bank in series has no switches, as the first MOS to open would have to block the voltage of all its packs.",
)
NO_PACKS = Phrase("bank_empty", "The bank has no packs.")
CLOSED = Phrase("bank_stopped", "The bank takes no more commands, as it is being unloaded.")
NOT_JOINED = Phrase(
    "bank_voltages_apart",
    "No pack was switched on, as their voltages are {volts} apart. "
    "Bring them within {limit} of each other before you join them.",
)

RESERVED = Phrase("bank_pack_absent", "It is disabled, removed or still starting.")
OFFLINE = Phrase("bank_pack_offline", "It is offline, so it may not be safe to join it to the others.")
VOLTAGE_UNKNOWN = Phrase(
    "bank_pack_voltage_unknown", "Its voltage is unknown, so it may not be safe to join it to the others."
)

_NOT_FOLLOWED = Phrase("bank_not_followed", "{failed} of {total} packs did not follow.")
_FOLLOWED = Phrase("bank_followed", "These followed: {packs}. Some packs may now carry the whole current.")


def by_pack(texts: Iterable[tuple[str, str]]) -> str:
    """Packs that say the same share a sentence, as a rack has sixteen."""
    packs: dict[str, list[str]] = {}
    for name, text in texts:
        packs.setdefault(text if text.endswith(".") else with_full_stop(text), []).append(name)
    return join(OF_PACK(pack=", ".join(names), text=text) for text, names in packs.items())


def not_followed(followed: Sequence[str], failed: Sequence[tuple[str, Exception]], warnings: str) -> str:
    count = _NOT_FOLLOWED(failed=len(failed), total=len(failed) + len(followed))
    reasons = by_pack((name, text_of(error)) for name, error in failed)
    return join((count, reasons, _FOLLOWED(packs=", ".join(followed)) if followed else "", warnings))
