"""File names from the names that users give their subjects."""

import hashlib
import re
import unicodedata
from collections.abc import Sequence
from urllib.parse import quote

_LONGEST = 80
_MOST_BYTES = 200  # File systems allow 255.
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def file_stems(names: Sequence[str]) -> list[str]:
    """A stem for each name that stays in its folder, and is its own on any file system.

    A plain name is kept as it is, and never gives way to one that had to be changed.
    """
    plain = [re.sub(r"[^\w .+-]|^[. -]|[. ]$", "_", _cut(name[:_LONGEST])) or "_" for name in names]
    plain = [f"_{stem}" if _DEVICES.fullmatch(stem.partition(".")[0]) else stem for stem in plain]
    stems, taken = list(plain), set()
    for index in sorted(range(len(names)), key=lambda index: plain[index] != names[index]):
        copy = 1
        while stems[index].casefold() in taken:
            copy += 1
            stems[index] = f"{plain[index]}-{copy}"
        taken.add(stems[index].casefold())
    return stems


def escaped(name: str) -> str:
    """A part of a file's name that no other name gives, with %2F for a slash and so on."""
    safe = re.sub(r"[^\w .+-]", lambda match: quote(match[0], safe=""), name)
    if _cut(safe) == safe:
        return safe
    return f"{_cut(safe)}-{hashlib.sha256(safe.encode()).hexdigest()[:8]}"


def _cut(name: str) -> str:
    return name.encode(errors="replace")[:_MOST_BYTES].decode(errors="ignore")


def folded(name: str) -> str:
    """The same for names that differ in letter case, spacing or the form of their accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
