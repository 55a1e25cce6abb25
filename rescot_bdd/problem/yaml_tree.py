"""YAML text to dicts, lists and strings, with the line of every key.

Scalars stay text, and the spec reader gives each its meaning. So `on`, `1e-3` and quoted numbers read as
a person means them, and no tag can construct an object.
"""

from collections.abc import Iterator
from typing import Any

import yaml

from ..errors import Key, SpecError, quoted
from .text import UNDECODABLE

MAX_DEPTH = 20
MAX_ALIASED_VALUES = 100_000


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.lines: dict[Key, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0
        self.aliased = 0

    def value(self, event: Any, key: Key) -> Any:
        line = event.start_mark.line + 1
        if len(key) > MAX_DEPTH:
            raise SpecError(f"nesting is deeper than {MAX_DEPTH}", "Flatten it.", key[:2], line=line)
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event.anchor or "", key, line)
        if event.tag and event.tag != "!" and not event.tag.endswith((":str", ":float", ":int", ":map", ":seq")):
            raise SpecError(
                f"the tag {quoted(event.tag)} is not allowed", "Remove it, or quote the text.", key, line=line
            )
        before = self.values
        self.values += 1
        result: Any
        if isinstance(event, yaml.ScalarEvent):
            if UNDECODABLE in event.value:
                raise SpecError("this text is not UTF-8", "Save the file as UTF-8.", key, line=line)
            result = None if not event.style and event.value in ("", "~", "null") else event.value.strip()
        elif isinstance(event, yaml.SequenceStartEvent):
            result = []
            while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
                self.lines[*key, len(result)] = item.start_mark.line + 1
                result.append(self.value(item, (*key, len(result))))
        else:
            result = self.mapping(key)
        if event.anchor:
            self.anchors[event.anchor] = result, self.values - before
        return result

    def alias(self, anchor: str, key: Key, line: int) -> Any:
        if anchor not in self.anchors:
            remedy = "Define the anchor first, or quote text that starts with `*`."
            raise SpecError(f"the alias {quoted(anchor)} is not defined", remedy, key, line=line)
        result, size = self.anchors[anchor]
        self.values += size
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            cause = f"aliases expand to over {MAX_ALIASED_VALUES:,} values"
            raise SpecError(cause, "Use fewer nested aliases.", key, line=line)
        return result

    def mapping(self, key: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise SpecError("a key must be a plain name", "Write `name: value`.", key, line=line)
            name = self.value(event, key) or event.value
            if name in own:
                remedy = f"It also stands on line {self.lines[*key, name]}; keep one."
                raise SpecError(f"duplicate key {quoted(name)}", remedy, (*key, name), line=line)
            self.lines[*key, name] = line
            own[name] = self.value(next(self.events), (*key, name))
        merged = own.pop("<<", [])
        inherited: dict[str, Any] = {}
        for parent in reversed(merged if isinstance(merged, list) else [merged]):
            if not isinstance(parent, dict):
                line = self.lines[*key, "<<"]
                raise SpecError("`<<` needs a mapping", "Give the alias of one.", key, line=line)
            inherited |= parent
        return inherited | own


def read_tree(text: str) -> tuple[Any, dict[Key, int]]:
    """The file's one document, or None if it has none, and the line of each key."""
    try:
        builder = _Builder(yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)))
        tree = None
        for event in builder.events:
            if isinstance(event, yaml.DocumentStartEvent):
                document = builder.value(next(builder.events), ())
                if tree is not None and document is not None:
                    line = getattr(event.start_mark, "line", 0) + 1
                    raise SpecError("a second document starts here", "Keep one in a file.", line=line)
                tree = document if tree is None else tree
    except yaml.MarkedYAMLError as error:
        line, since = (getattr(mark, "line", 0) + 1 for mark in (error.problem_mark, error.context_mark))
        context = f" ({error.context}, from line {since})" if error.context_mark and since != line else ""
        remedy = "Close every bracket and quote, indent with spaces and not tabs, and quote unusual text."
        raise SpecError(f"invalid YAML: {error.problem}{context}", remedy, line=line) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, max(text.find(chr(error.character)), 0)) + 1
        remedy = "Remove it, or check that this is a YAML spec saved as text."
        raise SpecError("the file holds a control character", remedy, line=line) from None
    return tree, builder.lines
