"""Prints the tables of docs/performance.md. Run it on a machine that does nothing else.

python benchmarks/speed.py [generating] [growth] [formats] [commands] [decoders]
"""

import sys
from collections.abc import Iterator

from measure import EEGTWIN, Cost, machine, measure, script

_SECONDS, _RATE = 1800, 1000
_FORMATS = ("mat", "text", "gdf", "edf", "bdf", "brainvision", "eeglab", "bids", "netcdf", "numpy")
_FORMAT_SECONDS = 180

Row = tuple[str, ...]


def _generate(seconds: int, *options: object) -> tuple[object, ...]:
    sizes = ("--set", f"sfreq={_RATE}", "--set", f"duration={seconds}")
    return (*EEGTWIN, "generate", "continuous", "--out", "data", *sizes, *options)


def _beside(work: str, ours: Cost, peer: str, theirs: Cost) -> Row:
    return work, str(ours), peer, str(theirs), f"{ours.seconds / theirs.seconds:.2f}"


def generating() -> Iterator[Row]:
    yield "Work", "Cost", "Beside", "Its cost", "Ratio of times"
    peer = measure(script("mne_peer.py", _SECONDS, _RATE))
    for work, options in {
        "59 channels, 1000 Hz, 30 minutes, to FIF": (),
        "The same with `--jobs 1`": ("--jobs", 1),
    }.items():
        yield _beside(work, measure(_generate(_SECONDS, *options)), "`mne.simulation`", peer)
    ours, normal = (
        measure(script("in_memory.py", who, _SECONDS, _RATE)) for who in ("eegtwin", "numpy")
    )
    yield _beside("The same in memory", ours, "As many normal numbers", normal)
    ours = measure(_generate(_SECONDS // 3, "--set", "sensors.montage=biosemi256"), 1)
    peer = measure(script("mne_peer.py", _SECONDS // 3, _RATE, 256), 1)
    yield _beside("256 channels, 1000 Hz, 10 minutes, to FIF", ours, "`mne.simulation`", peer)
    ours = measure((*EEGTWIN, "generate", "berlin", "--subjects", 1, "--out", "data"))
    peer = measure(script("mne_peer.py", 72 * 60, 100))
    yield _beside("One `berlin` subject, 72 minutes at 100 Hz", ours, "`mne.simulation`", peer)
    ours, bare = measure((*EEGTWIN, "--help"), 9), measure((sys.executable, "-c", ""), 9)
    yield _beside("`eegtwin --help`", ours, "Python doing nothing", bare)


def growth() -> Iterator[Row]:
    yield "Work", "Cost", "Ten times as much", "Ratio of times", "Ratio of memory"
    yield _tenfold("30 minutes to FIF", _generate(_SECONDS), _generate(10 * _SECONDS))
    few, many = (_generate(_SECONDS // 6, "--subjects", count) for count in (2, 20))
    yield _tenfold("2 subjects of 5 minutes", few, many)


def formats() -> Iterator[Row]:
    yield "3 minutes as", "Cost", "30 minutes", "Ratio of times", "Ratio of memory"
    for name in _FORMATS:
        short, long = (_generate(n * _FORMAT_SECONDS, "--format", name) for n in (1, 10))
        yield _tenfold(f"`{name}`", short, long)


def _tenfold(work: str, small: tuple[object, ...], large: tuple[object, ...]) -> Row:
    one, ten = measure(small, 1), measure(large, 1)
    ratios = ten.seconds / one.seconds, ten.megabytes / one.megabytes
    return work, str(one), str(ten), *(f"{ratio:.2f}" for ratio in ratios)


def decoders() -> Iterator[Row]:
    import decoding  # Only now, since a child's peak memory is never below its parent's.

    yield "Work", "Cost", "Beside", "Its cost", "Ratio"
    yield from decoding.rows()


def commands() -> Iterator[Row]:
    yield "Work", "Cost"
    sweep = ("stress", "berlin", "--vary", "blinks.rate=0,10,20,40,60", "--subjects", 5)
    cost = measure((*EEGTWIN, *sweep, "--out", "sweep"), 1)
    yield "`stress berlin`, 5 levels × 5 subjects × 4 pipelines", str(cost)
    yield "`eegtwin demo`", str(measure((*EEGTWIN, "demo"), 1))


TABLES = {table.__name__: table for table in (generating, growth, formats, commands, decoders)}

if __name__ == "__main__":
    print(machine())
    for name in sys.argv[1:] or TABLES:
        for number, row in enumerate(TABLES[name]()):
            line = f"| {' | '.join(row)} |"
            print(line if number else f"\n{line}\n{'|---' * len(row)}|", flush=True)
