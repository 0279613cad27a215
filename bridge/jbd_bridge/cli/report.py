"""The file of `doctor --report`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from aiojbd import InvalidInputError, Pack, __version__
from aiojbd.report import Reporter, installed_versions

from .options import Target


@contextmanager
def reporting(path: Path, target: Target, pack: Pack) -> Iterator[None]:
    """Write what happens to the pack meanwhile, also if its link fails."""
    _write(path, "", "x")  # so that a bad name shows before the examination, not after it
    reporter = Reporter(pack.bus)
    try:
        yield
    finally:
        scheme, has_scheme, _ = pack.bus.link.name.partition("://")
        report = reporter.report({pack.detected[1] if pack.detected else target.address: pack})
        about = {
            "versions": {"jbd-bms": __version__, **installed_versions()},
            "options": {
                "link": f"{scheme}://" if has_scheme else "port",
                "protocol": target.protocol,
                "baud": target.baud,
                "has_password": bool(target.password),
                "has_app_key": bool(target.app_key),
            },
        }
        frames = report.pop("frames")  # last, since it is long
        _write(path, json.dumps(report | about | {"frames": frames}, indent=2, default=str) + "\n", "w")
        click.echo(f"Wrote {path}, without addresses, serial numbers and passwords.", err=True)


def _write(path: Path, text: str, mode: str) -> None:
    try:
        with path.open(mode, encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InvalidInputError(f"Cannot write {path} ({error.strerror}). Name a new file for the report.") from None
