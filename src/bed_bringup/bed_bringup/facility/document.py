"""A YAML document whose every value knows its line, and is read as the type that is wanted.

YAML's own guesses would turn the label `012` into 10 and `no` into false.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import yaml

from bed_common.errors import InputError
from bed_common.settings import SettingError, suggest, updated

T = TypeVar("T")

_NULL_TAG = "tag:yaml.org,2002:null"
_MERGE_TAG = "tag:yaml.org,2002:merge"
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}|0[xX][0-9a-fA-F]{1,15}")
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]{1,2})?")
# "1,500" is 1.5 in Rome and 1500 in London.
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
# Far above any real use of `<<`, and low enough that merges of merges cannot run away.
MAX_MERGES = 32


@dataclass(frozen=True)
class Entry:
    """The value of the key `name`, which stands on `line` of `file`."""

    node: yaml.Node
    name: str
    file: str
    line: int

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.file}, line {self.line}: {cause}")

    @property
    def empty(self) -> bool:
        return bool(self.node.tag == _NULL_TAG)

    def text(self) -> str:
        if not isinstance(self.node, yaml.ScalarNode):
            raise self.error(f"{self.name} must be one value; put text with : or [ in quotes")
        return "" if self.node.tag == _NULL_TAG else str(self.node.value)

    def items(self) -> list["Entry"]:
        if self.node.tag == _NULL_TAG:
            return []
        if not isinstance(self.node, yaml.SequenceNode):
            raise self.error(f"{self.name} must be a list, with '- ' before each entry")
        name = f"each entry of {self.name}"
        return [Entry(node, name, self.file, node.start_mark.line + 1) for node in self.node.value]

    def keys(self, known: Collection[str] | None = None) -> dict[str, "Entry"]:
        """Return the entries of a mapping. `known` keys may be written in any case."""
        found: dict[str, Entry] = {}
        sources, visited = [self], 0
        while sources:
            own, merged = sources.pop(0)._own_keys(known)
            found, sources = own | found, merged + sources
            visited += 1
            if visited > MAX_MERGES:
                raise self.error(f"{self.name} merges more than {MAX_MERGES} mappings")
        return found

    def get(self, name: str) -> "Entry | None":
        """Return the entry of one key, in whatever case it is written."""
        return {key.lower(): item for key, item in self.keys().items()}.get(name)

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """Give a `SettingError` the line of the setting that it names."""
        try:
            yield
        except SettingError as error:
            entry = self
            for part in error.name.split("."):
                if isinstance(entry.node, yaml.MappingNode):
                    entry = entry.get(part) or entry
            raise entry.error(str(error)) from None

    def settings(self, base: T, besides: Collection[str] = (), without: Collection[str] = ()) -> T:
        """Return `base` with this mapping's values. Keys `besides` are someone else's to read."""
        values = self._values(type(base), besides, without)
        with self.blaming():
            return updated(base, values)

    def value(self, kind: Any) -> Any:
        """Return the value as `kind` if it reads as one, and else as text."""
        if is_dataclass(kind):
            return self._values(kind)
        if get_origin(kind) is tuple:
            return [item.value(get_args(kind)[0]) for item in self.items()]
        text = self.text()
        if kind is bool:
            return _TRUTH.get(text.lower(), text)
        if kind is int and _WHOLE.fullmatch(text):
            return int(text, 16 if "x" in text.lower() else 10)
        if kind is float and _THOUSANDS.fullmatch(text):
            raise self.error(f"{self.name} {text} could mean two numbers; write it without a comma")
        if kind is float and _NUMBER.fullmatch(text):
            return float(text.replace(",", "."))
        return text

    def _values(
        self, kind: Any, besides: Collection[str] = (), without: Collection[str] = ()
    ) -> Mapping[str, Any]:
        types = get_type_hints(kind)
        hints = {each.name: types[each.name] for each in fields(kind) if each.name not in without}
        entries = self.keys([*hints, *besides])
        return {name: item.value(hints[name]) for name, item in entries.items() if name in hints}

    def _own_keys(self, known: Collection[str] | None) -> tuple[dict[str, "Entry"], list["Entry"]]:
        if self.node.tag == _NULL_TAG:
            return {}, []
        if not isinstance(self.node, yaml.MappingNode):
            raise self.error(f"{self.name} must hold names with values, as in 'name: value'")
        own: dict[str, Entry] = {}
        merged = []
        for key, node in self.node.value:
            line = key.start_mark.line + 1
            name = Entry(key, "a name", self.file, line).text()
            entry = Entry(node, name if known is None else name.lower(), self.file, line)
            if key.tag == _MERGE_TAG:
                merged += entry.items() if isinstance(node, yaml.SequenceNode) else [entry]
            elif known is not None and entry.name not in known:
                raise entry.error(f"{name!r} is not a setting here; {suggest(name, known)}")
            elif entry.name in own:
                raise entry.error(f"{name!r} is already given on line {own[entry.name].line}")
            else:
                own[entry.name] = entry
        return own, merged


def parse_document(text: str, file: str) -> Entry:
    """Return the root of a document; `file` is its name in errors."""
    try:
        # Text pasted from a web page has no-break spaces, which YAML takes for letters.
        node = yaml.compose(text.replace("\xa0", " "), yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        cause = str(error.problem)
        if "'\\t'" in cause:
            cause = "YAML allows no tab here; use spaces"
        elif "undefined alias" in cause:
            # The text is left out, since it may be a secret that begins with a star.
            cause = "found an undefined alias; put text that begins with * in quotes"
        elif error.context and error.context_mark:
            cause += f", {error.context} from line {error.context_mark.line + 1}"
        raise InputError(f"{file}, line {mark.line + 1 if mark else 1}: {cause}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{file}, line {line}: holds a control character; is it text?") from None
    except (ValueError, OverflowError):
        raise InputError(f"{file}: holds an escape that is no character") from None
    except RecursionError:
        raise InputError(f"{file}: is nested far deeper than a facility file can be") from None
    if node is None:
        raise InputError(f"{file}: is empty; it needs at least 'beds:'")
    return Entry(node, "the file", file, node.start_mark.line + 1)
