"""The library advises in the command's flags. This says the same in keywords."""

from __future__ import annotations

import re

from . import _native

NUMBER = r"-?\d+(?:\.\d+)?(?:e-?\d+)?"
# A flag that starts a word, and what may be its value.
FLAG = re.compile(
    rf"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?![\w/-]|\.\w)(?: ({NUMBER}(?::{NUMBER})?|[A-Za-z:]*[A-Za-z])\b)?"
)
COMMANDS = {
    "`bladefit farm`": "`bladefit.farm`",
    "`bladefit fit`": "`bladefit.fit`",
    "`bladefit plot`": "`Fit.plot`",
}
# A flag of several commands has the meaning that it has in the first.
SETTINGS = {flag: (name, words) for flag, name, words in reversed(_native.settings_by_flag())}


def in_keywords(message: str) -> str:
    """`give --blade-length` becomes `give blade_length_m=`, and `--scale db` becomes `scale='db'`."""
    for command, function in COMMANDS.items():
        message = message.replace(command, function)
    return FLAG.sub(_keyword, message.replace("--no-report", "report=False").replace("--match-power", "match_power=True"))


def _keyword(found: re.Match[str]) -> str:
    if found[1] not in SETTINGS:
        return found[0]
    (name, words), value = SETTINGS[found[1]], found[2]
    if value is None:
        return f"{name}="
    if value in [*words, "auto"]:
        return f"{name}={value!r}"
    if value.islower() and not re.match(NUMBER, value):
        return f"{name}= {value}"
    return f"{name}=({value.replace(':', ', ')})" if ":" in value else f"{name}={value}"
