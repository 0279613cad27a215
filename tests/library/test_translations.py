"""Every language of the component has every text, with the same placeholders."""

import json
import re
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "custom_components" / "jbd_bms" / "translations"


def texts_of(language):
    def flat(tree, path):
        if isinstance(tree, str):
            return {path: tree}
        return {key: text for name, branch in tree.items() for key, text in flat(branch, f"{path}.{name}").items()}

    return flat(json.loads((FOLDER / f"{language}.json").read_text(encoding="utf-8")), "")


ENGLISH = texts_of("en")


@pytest.fixture(params=["de", "nl", "es", "fr"])
def texts(request):
    return texts_of(request.param)


def placeholders(texts):
    return {key: set(re.findall(r"{(.*?)}", text)) for key, text in texts.items()}


def test_no_key_or_placeholder_is_missing_or_left_over(texts):
    assert placeholders(texts) == placeholders(ENGLISH)


def test_no_sentence_is_empty_or_still_english(texts):
    def is_sentence(text):
        return len(re.sub(r"{\w+}", "", text).split()) > 3

    assert [
        key for key, text in texts.items() if not text.strip() or (text == ENGLISH[key] and is_sentence(text))
    ] == []


def test_the_frontend_can_parse_them(texts):
    """In its message format, a straight apostrophe before a brace hides the placeholder."""
    assert [text for text in texts.values() if re.search(r"[{}<>]|'[§']", re.sub(r"{[a-z_]+}", "§", text))] == []


def test_case_71_entities_have_distinct_names_and_settings_differ_early(texts):
    names = {key: text for key, text in texts.items() if re.fullmatch(r"\.entity\.\w+\.\w+\.name", key)}
    for platform, letters in (("sensor", None), ("binary_sensor", None), ("number", 12)):
        starts = [name[:letters] for key, name in names.items() if key.startswith(f".entity.{platform}.")]
        assert [start for start in starts if starts.count(start) > 1] == []
