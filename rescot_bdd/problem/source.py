"""Where a problem came from, so that a fault found later still names its file and line."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from ..common.errors import Key, SpecError


@dataclass(frozen=True, eq=False)
class Source:
    file: str = ""
    lines: Mapping[Key, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()  # about how the file is typed

    def placed(self, error: SpecError) -> SpecError:
        if error.file or not self.file:
            return error
        prefixes = (error.key[:length] for length in range(len(error.key), 0, -1))
        line = error.line or next((self.lines[key] for key in prefixes if key in self.lines), 1)
        return SpecError(error.cause, error.remedy, error.key, self.file, line)

    @contextmanager
    def locating(self) -> Iterator[None]:
        try:
            yield
        except SpecError as error:
            if error.file or not self.file:
                raise
            raise self.placed(error) from None
