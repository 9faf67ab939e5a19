"""A scenario's dotted keys in words and units, for the axes of figures."""

_UNITS = {"uv": "µV", "hz": "Hz", "mm": "mm", "deg": "°", "db": "dB", "ft": "fT"}
_SECONDS = (
    "break_length condition_length dead_time decay delay duration fixation flash gap imagery "
    "latency latency_scatter lead lead_in lead_out length longest_hold onset pause period reaction "
    "recovery rise run_length tick transition trial_length"
)
_BARE = {
    **{name: (name.replace("_", " "), "s") for name in _SECONDS.split()},
    **{name: (name.replace("_", " "), "Hz") for name in ("frequency", "alpha_frequency", "notch")},
    "fluctuation_time": ("time of fluctuation", "s"),
    "wander_time": ("time of fluctuation", "s"),
    "highpass": ("high-pass", "Hz"),
    "lowpass": ("low-pass", "Hz"),
    "sfreq": ("sampling rate", "Hz"),
    "native_sfreq": ("converter's rate", "Hz"),
    "rate": ("rate", "per minute"),
    "percent": ("", "%"),
    "erd": ("ERD", "share of amplitude"),
    "skill": ("skill", "rank from 0 to 1"),
}
_TABLES = {"subset": "training", "recordings": "", "sources": ""}
_CAPITALS = ("erd", "erp", "eog", "meg", "ssvep", "p300")


def key_in_words(key: str) -> str:
    """Such as "Muscle amplitude, µV" for ``muscle.amplitude_uv``."""
    *tables, last = key.removeprefix("added_").split(".")
    stem, _, ending = last.rpartition("_")
    name, unit = (stem, _UNITS[ending]) if ending in _UNITS else _BARE.get(last, (last, ""))
    words = (
        " ".join([*(_TABLES.get(each, each) for each in tables), name]).replace("_", " ").split()
    )
    text = " ".join(word.upper() if word in _CAPITALS else word for word in dict.fromkeys(words))
    text = text[:1].upper() + text[1:]
    return f"{text}, {unit}" if unit else text
