"""From a file to a config, with all that is wrong or doubtful in it."""

from collections.abc import Callable, Iterator
from pathlib import Path

from aiojbd import InvalidInputError
from aiojbd.util.text import TextError, decode_text_file, list_faults

from .deadbands import too_wide
from .idle_rules import idle_rules
from .link_doubts import doubt_about
from .model import Config
from .outputs import doubt_about_interval
from .scalar_doubts import scalar_doubts
from .section import Fault
from .source import Document, read_document
from .tokens import SHORTEST_GOOD_TOKEN, is_weak_token
from .typography import with_plain_layout
from .variables import Variables


def read_config(path: Path, warn: Callable[[str], None]) -> tuple[Config, str]:
    """As `load_config`, and the text that was understood."""
    try:
        text, code_page = _read_text(path)
    except TextError as error:
        raise InvalidInputError(error.in_file(path)) from None
    except OSError as error:
        is_forbidden = isinstance(error, PermissionError)
        cure = "Run this with sudo, or as the file's owner" if is_forbidden else "Name a readable config file with -c"
        raise InvalidInputError(f"{path}: {error.strerror}. {cure}.") from None
    folder = path.absolute().parent
    config, document = _understand(text, folder)
    # A file that is valid as it stands is never mended, since an odd space may be part of a value.
    if document.faults and (mended := with_plain_layout(text)) != text:
        config, document = _understand(mended, folder)
    doubts = [Fault(*each, names_key=True) for each in scalar_doubts(document, text, code_page)]
    for pack in config.packs_of(config.victron.device) if config.victron and not document.faults else ():
        if too_slow := doubt_about_interval(pack.interval):
            doubts.append(Fault(("packs", config.packs.index(pack), "interval"), too_slow, names_key=True))
    for warning in list_faults(path, [_on_its_line(each, document) for each in (*doubts, *_doubts_about(config))]):
        warn(warning)
    if document.faults:
        raise InvalidInputError("\n".join(list_faults(path, document.faults)))
    return config, document.text


def _read_text(path: Path) -> tuple[str, str | None]:
    """With its code page, if that had to be guessed."""
    code_page = None

    def guess(data: bytes) -> str:
        from .code_pages import decode_code_page

        nonlocal code_page
        text, code_page = decode_code_page(data)
        return text

    with path.open("rb") as file:
        text = decode_text_file(file, guess)
    return text, code_page


def _understand(text: str, folder: Path) -> tuple[Config, Document]:
    """The config is fit for use only if the document has no faults."""
    document = read_document(text, Variables(folder))
    config = Config.model_validate(document.data or {}, context={"folder": folder, "keep_faults": True})
    # What a newer release understands is not a mistake.
    newer = [fault for fault in config.faults if fault.location == ("version",) and "newer" in fault.message]
    document.faults += [_on_its_line(fault, document) for fault in newer or (*config.faults, *idle_rules(config))]
    return config, document


def _on_its_line(fault: Fault, document: Document) -> TextError:
    return TextError(document.line_of(fault.location), str(fault))


def _doubts_about(config: Config) -> Iterator[Fault]:
    for index, pack in enumerate(config.packs if config.knows("packs") else ()):
        if pack.knows("link") and (doubt := doubt_about(pack.link)):
            yield Fault(("packs", index, "link"), doubt.message, names_key=True)
    for kind in filter(config.knows, ("packs", "banks")):
        for index, device in enumerate(getattr(config, kind)):
            if device.knows("care") and device.care:
                yield from (
                    each.below(kind, index, "care") for each in device.care.doubts(has_advice=bool(device.advice))
                )
    if config.knows("deadbands"):
        yield from too_wide(config.deadbands)
    web = config.web if config.knows("web") else None
    if web and web.token and web.knows("token") and is_weak_token(web.token.get_secret_value()):
        message = (
            f"It is short or easy to guess, and whoever guesses it can cut the power. Use at least "
            f"{SHORTEST_GOOD_TOKEN} random characters, such as those from: openssl rand -hex 12"
        )
        yield Fault(("web", "token"), message, names_key=True)
