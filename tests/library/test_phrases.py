"""Whatever can reach Home Assistant's UI is made of phrases, and worded for that UI."""

import ast
import copy
import json
import pickle
import re
from pathlib import Path

import pytest

from aiojbd import Cause, CommandError, LinkError
from aiojbd.links.spelling import right_spelling
from aiojbd.util.phrases import DECIMAL, Text, amount, join, named, text_of

COMPONENT = Path(__file__).parents[2] / "custom_components" / "jbd_bms"
LIBRARY = COMPONENT / "lib" / "aiojbd"
ENGLISH = json.loads((COMPONENT / "translations" / "en.json").read_text())

CHECKED = ("control", "settings", "dialects", "links", "bus", "insights", "care", "catalogue", "pack", "bank")
NEVER_IN_THE_UI = {
    "control/commands.py": {"__init__"},  # the level comes from a list
    "catalogue/controls.py": {"parse_command"},  # MQTT
    "dialects/__init__.py": {"check_protocol"},
    "links/can.py": {"__init__"},
    "links/capture.py": None,
    # Only a program can make these mistakes.
    "care/options.py": None,
    "pack/__init__.py": {"__init__", "command"},
    "bank/__init__.py": {"__init__", "remove"},
    "bank/commands.py": {"switch_all"},
    # A parser's detail about one line, inside a translated frame.
    "settings/notation.py": {"parse_value"},
    "settings/backup.py": {"_parse_line"},
}
TAKES_A_TEXT = {"CommandError": 0, "InvalidInputError": 0, "WriteError": 0, "RefusedChangeError": 0, "Finding": 2}


def is_plain(node, scopes):
    """Whether it can be seen to give a string that has no translation."""
    match node:
        case ast.Constant(value=str() as text):
            return bool(re.search("[a-z]", text))
        case ast.JoinedStr() | ast.BinOp() | ast.Call(func=ast.Name(id="str")):
            return True
        case ast.Call(func=ast.Attribute(attr="join" | "format" | "strip" | "rstrip")):
            return True
        case ast.Call(func=ast.Name(id="join" | "with_full_stop"), args=[first, *_]):
            return is_plain(first, scopes)
        case ast.Call(func=ast.Name(id="reworded"), args=[_, *parts]):
            return any(is_plain(part, scopes) for part in parts)
        case ast.IfExp(body=one, orelse=other):
            return is_plain(one, scopes) or is_plain(other, scopes)
        case ast.BoolOp(values=parts) | ast.List(elts=parts) | ast.Tuple(elts=parts):
            return any(is_plain(part, scopes) for part in parts)
        case ast.Name(id=name):
            return any(is_plain(value, []) for value in values_of(name, scopes))
    return False


def values_of(name, statements):
    for node in statements:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name:
            yield node.value


def plain_refusals(source):
    """The names of the functions that have one."""
    module = ast.parse(source)
    for function in ast.walk(module):
        if isinstance(function, ast.FunctionDef | ast.AsyncFunctionDef):
            inner = list(ast.walk(function))
            if any(is_plain(text, inner + module.body) for text in texts_in(inner)):
                yield function.name


def texts_in(nodes):
    for node in nodes:
        match node:
            case ast.Call(func=ast.Name(id="Finding"), args=[ast.Constant(value="note"), *_]):
                pass
            case ast.Call(func=ast.Name(id=name), args=arguments) if name in TAKES_A_TEXT:
                yield arguments[TAKES_A_TEXT[name]]
            case ast.Yield(value=ast.JoinedStr() | ast.Constant() as text):
                yield text


def test_no_refusal_is_a_plain_string():
    found = {
        name: functions
        for path in (path for package in CHECKED for path in (LIBRARY / package).rglob("*.py"))
        if (functions := set(plain_refusals(path.read_text())))
        and NEVER_IN_THE_UI.get(name := path.relative_to(LIBRARY).as_posix(), ()) is not None
    }
    allowed = {name: functions for name, functions in NEVER_IN_THE_UI.items() if functions}
    assert found == allowed, "Declare a Phrase: see util/phrases.py"


@pytest.mark.parametrize("text", ['"No"', 'f"{PHRASE()} {x}"', "CONSTANT", 'join([PHRASE(), "No"])', "str(error)"])
def test_a_plain_string_would_be_noticed(text):
    assert list(plain_refusals(f'CONSTANT = "No"\ndef f():\n raise CommandError({text})')) == ["f"]


def leaves(tree):
    return [tree] if isinstance(tree, str) else [leaf for branch in tree.values() for leaf in leaves(branch)]


def test_no_text_speaks_of_the_command_lines_flags_or_keys():
    foreign = re.compile(r"--[a-z]|ble://|jbd-bms (settings|scan)|sudo |[Tt]he bridge|[a-z]=|\b[a-z]+_[a-z_]+")
    texts = [re.sub(r"{\w+}|jbd_bms_backups", "", text) for text in leaves(ENGLISH)]
    assert [text for text in texts if foreign.search(text)] == []


def test_every_message_suits_both_python_and_the_frontends_icu():
    texts = leaves(ENGLISH["exceptions"])
    assert [text for text in texts if re.search(r"[{}<>]|'[§']|§'|://", re.sub(r"{[a-z_]+}", "§", text))] == []


@pytest.mark.parametrize("link", ["a4c137112233", "can0", "hci0", "ttyusb0:9600", "~/port", "a.json", "esp.local:6053"])
def test_advice_on_spelling_is_translatable(link):
    assert isinstance(right_spelling(link), Text)


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda error: pickle.loads(pickle.dumps(error))])
def test_an_error_keeps_its_text_when_copied(clone):
    parts = [named("balancer"), DECIMAL(whole=amount(1, "V"), fraction=5), text_of(LinkError(Cause.LINK_LOST, "x"))]
    error = clone(CommandError(join(parts)))
    assert str(error) == f"balancer 1 V.5 {LinkError(Cause.LINK_LOST, 'x')}"
    name, sentence, cause = text_of(error).parts
    assert (name.kind, sentence.values["whole"].unit, cause.key) == ("setting", "V", "link_lost")
