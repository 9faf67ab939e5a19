"""The events of a matrix speller.

A cue is named after the character that is attended, and lasts while the matrix flashes. Each flash
is an event named in `FLASHES`. Beside it lies an event "target" or "nontarget", which gives the
answer away, and is withheld together with the character.
"""

SIDE = 6
CHARACTERS = tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_")
"""The matrix, row by row. The last character is the space."""

FLASHES = tuple(f"{line}_{number + 1}" for line in ("column", "row") for number in range(SIDE))
"""In the order of the competition's stimulus codes."""

TARGET, NONTARGET = "target", "nontarget"


def flashes_of(character: str) -> tuple[int, int]:
    """The places in `FLASHES` of the character's column and row."""
    row, column = divmod(CHARACTERS.index(character), SIDE)
    return column, SIDE + row
