"""A config folder that Home Assistant wrote with the component of commit e4d68d9. See tests/e2e/write_config.py."""

import json
from pathlib import Path
from zipfile import ZipFile

ARCHIVE = Path(__file__).parents[1] / "fixtures" / "home-assistant-config-e4d68d9.zip"
PACK, RACK, RACK_PACKS = "OH20SA01", "UP16S010", 2


def read(name):
    with ZipFile(ARCHIVE) as archive:
        return json.loads(archive.read(name))


def stored(key):
    return read(f".storage/{key}")["data"]
