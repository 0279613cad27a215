"""Write the parts of the component's JSON files that follow from the library. With --check, only compare."""

import importlib
import json
import pkgutil
import sys
from pathlib import Path
from typing import Any

import aiojbd
from aiojbd import Cause, __version__
from aiojbd.catalogue import Entity, every_entity
from aiojbd.catalogue.controls import CONTROLS, name_without_entity
from aiojbd.links import ble_signs
from aiojbd.protocol.settings import SETTINGS
from aiojbd.util.phrases import KEY_PREFIX, PHRASES
from aiojbd.util.text import plain_words

COMPONENT = Path(__file__).parents[1] / "custom_components" / "jbd_bms"
# By entity, since a word such as `released` means one thing for a link and another for a protection.
STATE_NAMES = {
    "link_status": {cause.value: cause.summary for cause in Cause},
    "charge_hold": {"cold": "Too cold", "soc": "Charge limit reached"},
    "cell_health": {"weak_cell": "Weak cell or connection"},
    "problem_reason": {
        "stuck_mos": "MOS conducting while switched off",
        "faulty_probe": "Open or shorted probe",
        "weak_cell": "Weak cell or connection",
        "voltage_mismatch": "Pack voltages far apart",
        "pack_idle": "Pack without current",
        "pack_drift": "Packs drifting apart",
        "impossible_cell": "Impossible cell voltage",
    },
}


def sentence_case(words: str) -> str:
    return words[0].upper() + words[1:]


def translation(row: Entity) -> dict[str, Any]:
    special = {"ok": "OK"} | STATE_NAMES.get(row.key, {})
    names = {option: special.get(option, sentence_case(plain_words(option))) for option in row.options or ()}
    text: dict[str, Any] = {"name": row.name.replace(str(row.number), "{number}")}
    if row.platform == "event":
        return text | {"state_attributes": {"event_type": {"state": names}}}
    return text | ({"state": names} if names else {})


def phrases() -> dict[str, dict[str, str]]:
    for module in pkgutil.walk_packages(aiojbd.__path__, "aiojbd."):
        importlib.import_module(module.name)
    messages = {phrase.key: {"message": phrase.template} for phrase in PHRASES}
    if len(messages) < len(PHRASES):
        keys = [phrase.key for phrase in PHRASES]
        sys.exit(f"Two phrases have the key {max(keys, key=keys.count)}")
    return dict(sorted(messages.items()))


def synced() -> dict[str, Any]:
    files = {
        name: json.loads((COMPONENT / name).read_text())
        for name in ("manifest.json", "icons.json", "translations/en.json")
    }
    manifest, icons, texts = files.values()
    # No matcher can express what tells a module, so the config flow judges.
    manifest |= {"bluetooth": [{"service_uuid": service} for service in ble_signs.SERVICES], "version": __version__}
    texts["entity"], icons["entity"] = {}, {}
    for row in every_entity():
        texts["entity"].setdefault(row.platform, {})[row.family] = translation(row)
        if row.icon:
            icons["entity"].setdefault(row.platform, {})[row.family] = {"default": row.icon}
    for cause in Cause:
        advice = cause.ui_advice
        texts["config"]["error"][cause.value], texts["exceptions"][cause.value] = advice, {"message": advice}
    others = {key: text for key, text in texts["exceptions"].items() if not key.startswith(KEY_PREFIX)}
    texts["exceptions"] = others | phrases()
    # No selector shows these. It is the one category that takes a list of names.
    texts["selector"]["setting"] = {
        "options": {key: name_without_entity(key) for key in SETTINGS if key not in CONTROLS}
    }
    return files


def main() -> None:
    for name, content in synced().items():
        path, text = COMPONENT / name, json.dumps(content, indent=2, ensure_ascii=False) + "\n"
        if "--check" not in sys.argv:
            path.write_text(text)
        elif path.read_text() != text:
            sys.exit(f"{name} is out of date. Run: .venv/bin/python script/sync_component.py")


if __name__ == "__main__":
    main()
