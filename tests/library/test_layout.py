"""The directions in which code may depend."""

import ast
from pathlib import Path

import aiojbd

LIBRARY = Path(aiojbd.__file__).parent


def imports(folder):
    """The first name of everything that is imported, with its dots."""
    found = set()
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                found.add("." * node.level + (node.module or "").split(".")[0])
    assert found
    return found


def test_the_library_knows_no_front_and_imports_itself_relatively():
    fronts = {"homeassistant", "paho", "pydantic", "aiohttp", "jbd_bridge", "custom_components", "click", "yaml"}
    assert not imports(LIBRARY) & {*fronts, "aiojbd"}


def test_the_codec_has_no_io_and_no_clock():
    found = imports(LIBRARY / "protocol")
    assert not found & {"asyncio", "socket", "time", "os", "serialx", "bleak", "can"}
    assert {name for name in found if name.startswith("..")} == {"..errors"}


def test_links_know_no_packs():
    assert not imports(LIBRARY / "links") & {"..dialects", "..pack", "..state", "..catalogue"}
