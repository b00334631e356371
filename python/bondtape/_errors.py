"""The exceptions."""


class Error(Exception):
    """Why a call failed. It prints as `file:line: cause`. This class itself is raised only for a bug."""

    __module__ = "bondtape"
    file: str | None
    """The file at fault, or a frame's name, such as `<frame>` or `<bonds>`."""
    line: int | None
    """The line at fault, or a frame's row. Both count from 1."""

    def __init__(self, message: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(message)
        self.file = file
        self.line = line


class InputError(Error, ValueError):
    """Events, terms, a curve, a table or settings cannot be used as they are."""

    __module__ = "bondtape"


class UsageError(Error, ValueError):
    """An argument is wrong, or contradicts another."""

    __module__ = "bondtape"


class FileError(Error, OSError):
    """The system could not open, read or write a file."""

    __module__ = "bondtape"


class StoredError(Error):
    """Something that bondtape stored is damaged, incomplete, or of a later version."""

    __module__ = "bondtape"


class ServiceError(Error, ConnectionError):
    """A service is out of reach, or has refused us."""

    __module__ = "bondtape"
