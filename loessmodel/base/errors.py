"""The one error that bad input raises."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from os import PathLike


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place, the cause and the remedy."""

    def __init__(
        self,
        cause: str,
        *,
        file: str | PathLike[str] | None = None,
        place: str | None = None,
        remedy: str | None = None,
    ) -> None:
        self.cause, self.file, self.place, self.remedy = cause, file, place, remedy
        self.parts: list[InputError] = []  # when it stands for several
        where = ", ".join(str(part) for part in (file, place) if part)
        text = f"{where}: {cause}" if where else cause
        super().__init__(f"{text.rstrip('.')}. {remedy}" if remedy else text)

    def __reduce__(self) -> tuple[object, ...]:
        """The file travels as text, since a worker's kind of path may not exist on the client's system."""
        return type(self), self.args, vars(self) | {"file": self.file and str(self.file)}

    @staticmethod
    def of(errors: "list[InputError]") -> "InputError":
        """One error with a line for each."""
        if len(errors) == 1:
            return errors[0]
        combined = InputError("\n".join(map(str, errors)))
        combined.parts = [part for error in errors for part in error.parts or [error]]
        return combined


class Problems:
    """Gathers the errors of independent steps, so that a user sees them all at once."""

    def __init__(self, file: str | PathLike[str] | None = None) -> None:
        """`file` is blamed for the errors that name none."""
        self._file = file
        self.errors: list[InputError] = []

    def add(self, error: InputError) -> None:
        for part in error.parts or [error]:
            if self._file and not part.file:
                part = InputError(part.cause, file=self._file, place=part.place, remedy=part.remedy)
            if str(part) not in map(str, self.errors):
                self.errors.append(part)

    def error(self) -> InputError:
        return InputError.of(self.errors)

    @contextmanager
    def gather(self, within: str | None = None) -> Iterator[None]:
        """`within` goes before the place of each error."""
        try:
            yield
        except InputError as error:
            for part in error.parts or [error]:
                place = ", ".join(filter(None, (within, part.place)))
                self.add(
                    InputError(part.cause, file=part.file, place=place, remedy=part.remedy)
                    if within
                    else part
                )

    def raise_if_any(self) -> None:
        if self.errors:
            raise self.error()


def check_choice(what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise InputError(f"{name!r} is not a known {what}", remedy=f"Choose from {', '.join(known)}.")
