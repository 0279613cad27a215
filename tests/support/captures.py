"""Frames from real boards. They are other people's material, and live beside the checkout."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "captures"
needs_captures = pytest.mark.skipif(not FOLDER.is_dir(), reason="there is no ../shared/captures beside the checkout")


def load(name):
    if not FOLDER.is_dir():
        return {}
    records = (json.loads(line) for line in (FOLDER / f"{name}.jsonl").read_text().splitlines())
    return {record.get("id", f"line {number}"): record for number, record in enumerate(records, 1)}


def each(name, wanted=lambda record: True):
    """Run a test once for each capture, as `capture`."""
    cases = [pytest.param(record, id=key) for key, record in load(name).items() if wanted(record)]
    assert cases or not FOLDER.is_dir()
    return pytest.mark.parametrize("capture", cases or [pytest.param(None, marks=needs_captures)])


def chunks(capture):
    return [bytes.fromhex(chunk) for chunk in capture["chunks"]]


def replies(name, *ids):
    """Each capture's reply, by its request."""
    records = load(name)
    return {bytes.fromhex(records[key]["request"]): chunks(records[key]) for key in ids}
