"""Arguments: a target and its seconds. A finding is saved in .cache/fuzz; make it a test in test_targets.py."""

import sys
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["aiojbd", "jbd_bridge", "yaml"]):
    from aiojbd import JbdError
    from tests.fuzz.targets import TARGETS, seeds


def target(data):
    with suppress(JbdError):
        TARGETS[name](data)


name, seconds = sys.argv[1:]
(corpus := Path(".cache/fuzz", name)).mkdir(parents=True, exist_ok=True)
for number, seed in enumerate(seeds(name)):
    (corpus / f"seed-{number}").write_bytes(seed)
flags = [f"-max_total_time={seconds}", f"-artifact_prefix=.cache/fuzz/{name}-", "-timeout=10", "-verbosity=0"]
atheris.Setup([sys.argv[0], str(corpus), *flags, "-print_final_stats=1"], target)
atheris.Fuzz()
