"""Print what the installed Home Assistant pins for some integrations and their dependencies.

Usage: ha_requirements.py [--boot] DOMAIN...   With --boot, also for all that it loads at every start.
"""

import json
import sys
from pathlib import Path

import homeassistant

root = Path(homeassistant.__file__).parent
is_for_boot = "--boot" in sys.argv
waiting = [argument for argument in sys.argv[1:] if argument != "--boot"]
if is_for_boot:
    from homeassistant import bootstrap

    waiting += [*bootstrap.CORE_INTEGRATIONS, *bootstrap.DEFAULT_INTEGRATIONS]

seen: set[str] = set()
requirements: set[str] = set()
while waiting:
    if (domain := waiting.pop()) not in seen:
        seen.add(domain)
        manifest = json.loads((root / "components" / domain / "manifest.json").read_text())
        requirements.update(manifest.get("requirements", []))
        waiting += manifest.get("dependencies", []) + (manifest.get("after_dependencies", []) if is_for_boot else [])
print(f"--constraint {root}/package_constraints.txt", *sorted(requirements), sep="\n")
