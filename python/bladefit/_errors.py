"""What bladefit raises and warns of. The messages are the command's, with keywords for its flags."""

from ._wording import in_keywords


class BladefitError(Exception):
    """The base of bladefit's errors. A file that the system refuses raises `OSError` instead."""

    __module__ = "bladefit"

    def __init__(self, *args: object) -> None:
        super().__init__(*(in_keywords(arg) if isinstance(arg, str) else arg for arg in args))


class InputError(BladefitError, ValueError):
    """The recording, the config file or the log cannot be used."""

    __module__ = "bladefit"


class SettingError(BladefitError, ValueError, TypeError):
    """A keyword is unknown, or its value is out of range or of the wrong type."""

    __module__ = "bladefit"


class NoRotorError(BladefitError):
    """The recording was understood, and shows no turning rotor."""

    __module__ = "bladefit"


class BladefitWarning(UserWarning):
    """Something to know before trusting the numbers. Its text starts with its `code`, such as `aliased`."""

    __module__ = "bladefit"

    def __init__(self, code: str, message: str = "") -> None:
        self.code = code
        self.message = in_keywords(message)
        super().__init__(code, self.message)

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"
