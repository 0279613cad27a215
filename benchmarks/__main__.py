import logging
import os
import platform
import sys
from importlib import import_module
from pathlib import Path

NAMES = (
    "decode",
    "footprint",
    "bluetooth",
    "slcan",
    "rack",
    "jitter",
    "scale",
    "insights",
    "charging",
    "history",
    "recorder",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"The benchmarks are {', '.join(NAMES)}, not {', '.join(unknown)}")
logging.getLogger("aiojbd").setLevel(logging.ERROR)  # trips and outages are part of the plan
lines = Path("/proc/cpuinfo").read_text().splitlines()
processor = next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())
print(f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in sys.argv[1:] or NAMES:
    print(f"\n{name}", flush=True)
    import_module(f"benchmarks.{name}").main()
