"""Electrode names, and where they lie on the default head."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from eegtwin.core.errors import unknown_name

SITES_FILE = Path(__file__).parents[1] / "data" / "sites.tsv"

BERLIN_CHANNELS = tuple(
    re.findall(
        r"\w+",
        """
        AF3 AF4
        F5 F3 F1 Fz F2 F4 F6
        FC5 FC3 FC1 FCz FC2 FC4 FC6
        CFC7 CFC5 CFC3 CFC1 CFC2 CFC4 CFC6 CFC8
        T7 C5 C3 C1 Cz C2 C4 C6 T8
        CCP7 CCP5 CCP3 CCP1 CCP2 CCP4 CCP6 CCP8
        CP5 CP3 CP1 CPz CP2 CP4 CP6
        P5 P3 P1 Pz P2 P4 P6
        PO1 PO2
        O1 O2
        """,
    )
)
# Above, below and at the outer corner of each eye, and the three sites used in Graz.
EYE_SITES = ("SO1", "SO2", "IO1", "IO2", "LO1", "LO2", "EOG-left", "EOG-central", "EOG-right")
EYE_PAIRS = {"vEOG": ("SO1", "IO1"), "hEOG": ("LO2", "LO1")}
REFERENCE_SITES = ("M1", "M2", "A1", "A2", "Nz", "Nose")

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_BERLIN_ONLY = {f"CFC{n}": f"FCC{n}h" if n < 7 else f"FTT{n}h" for n in range(1, 9)} | {
    "CCP7": "TTP7h",
    "CCP8": "TTP8h",
}
# These are 10-05 names too, for spots up to 2 cm from the Berlin ones.
_BERLIN_AMBIGUOUS = {f"CCP{n}": f"CCP{n}h" for n in range(1, 7)}
_DECORATION = re.compile(
    r"^(eeg|eog|raw)[\s:._-]+|^eeg|\.*[\s:_-]+(ref|le|ar|av|avg|car|eeg)\d?$", re.IGNORECASE
)


@cache
def standard_sites() -> Mapping[str, np.ndarray]:
    """The position of every 10-05, reference and eye site on the default head's scalp."""
    rows = (line.split("\t") for line in SITES_FILE.read_text(encoding="ascii").splitlines())
    return {name: np.array(position, dtype=float) for name, *position in rows}


def site_by_name(*, berlin: bool) -> dict[str, str]:
    """The standard site that each known electrode name stands for."""
    own = {site: site for site in standard_sites()}
    return own | _OLD_NAMES | _BERLIN_ONLY | (_BERLIN_AMBIGUOUS if berlin else {})


def uses_berlin_names(names: Iterable[str]) -> bool:
    """Whether a name occurs that only Berlin has, so that CCP1 to CCP6 are Berlin's too."""
    return any(part in _BERLIN_ONLY for name in names for part in _parse(name))


def canonical_name(name: str) -> str:
    """The standard spelling of a known site or pair of sites; any other name is unchanged."""
    return "-".join(_parse(name)) or name


def modern_name(name: str) -> str:
    """As `canonical_name`, with T7, T8, P7 and P8 for the former T3, T4, T5 and T6."""
    return "-".join(_OLD_NAMES.get(part, part) for part in _parse(name)) or name


def locate(names: Sequence[str]) -> np.ndarray:
    """Standard positions, (n, 3), of channels named as in files, with NaN rows where unknown.

    A bipolar pair lies at its midpoint, and a channel against a reference site ("C3-A2") at its
    active electrode.
    """
    positions = np.full((len(names), 3), np.nan)
    if _is_numbered_in_banks(names):
        return positions
    sites = site_by_name(berlin=uses_berlin_names(names))
    for row, name in enumerate(names):
        parts = _parse(name)
        if parts:
            parts = EYE_PAIRS.get(parts[0], parts)
            active = parts[:1] if parts[-1] in REFERENCE_SITES else parts
            positions[row] = np.mean([standard_sites()[sites[part]] for part in active], axis=0)
    return positions


def site_position(name: str) -> np.ndarray:
    """The (3,) standard position of a site that must be known."""
    position = locate([name])[0]
    if np.isnan(position).any():
        raise unknown_name("10-05 site", name, standard_sites())
    return position


def site_pair(name: str) -> tuple[str, ...]:
    """The two sites of a bipolar channel such as "C3-Cz" or "vEOG"; none for any other channel."""
    parts = _parse(name)
    parts = EYE_PAIRS.get(parts[0], parts) if parts else parts
    return parts if len(parts) == 2 and parts[1] not in REFERENCE_SITES else ()


def split_name(name: str, spellings: Mapping[str, str]) -> tuple[str, ...]:
    """The one or two known names that a channel's name consists of, or none.

    ``spellings`` maps each known name's lower case to the name. Padding dots and tags such as
    "EEG " and "-REF" are ignored.
    """
    trimmed = name.strip().rstrip(". ").lower()
    for text in (trimmed, _DECORATION.sub("", trimmed)):
        if text in spellings:
            return (spellings[text],)
        for dash in re.finditer("-", text):
            halves = text[: dash.start()].strip(". "), text[dash.end() :].strip(". ")
            if all(half in spellings for half in halves):
                return tuple(spellings[half] for half in halves)
    return ()


def _parse(name: str) -> tuple[str, ...]:
    return split_name(name, _spellings())


@cache
def _spellings() -> dict[str, str]:
    return {name.lower(): name for name in [*site_by_name(berlin=False), *EYE_PAIRS]}


def _is_numbered_in_banks(names: Sequence[str]) -> bool:
    """BioSemi's large caps count A1 to A32, B1 and so on; their C3 is not the 10-20 site."""
    return {"A3", "A4", "B1", "B2"} <= {name.strip().upper() for name in names}
