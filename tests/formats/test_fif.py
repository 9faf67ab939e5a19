import mne
import numpy as np
import pytest

from eegtwin.core.errors import InputError
from eegtwin.core.recording import Channels, Event, Stream
from eegtwin.core.trials import cut_trials
from eegtwin.formats.manifest import checksums
from eegtwin.formats.standard import fif_epochs
from eegtwin.formats.standard.fif import write_fif

KINDS = ("eeg", "eeg", "eog", "ecog", "mag", "misc", "ecg", "stim", "eeg")


def stream_of(names, events, sfreq=250.0, n_samples=40_000):
    random = np.random.default_rng(0)
    positions = random.uniform(-0.1, 0.1, (len(names), 3))
    positions[1] = np.nan
    data = random.standard_normal((len(names), n_samples), np.float32)
    return Stream(
        channels=Channels(names, KINDS[: len(names)], positions),
        sfreq=sfreq,
        events=events,
        n_samples=n_samples,
        blocks=lambda: iter(np.array_split(data, 3, axis=1)),
    )


@pytest.mark.parametrize("last", ["Pz", "a name of more than 15 letters"])
def test_mne_reads_the_same_as_from_its_own_file(last, tmp_path):
    stream = stream_of((*"abcdefgh", last), (Event(2.5, 1, "é"), Event(1, 0, "a:b;c")))
    write_fif(stream, tmp_path / "our_raw.fif")
    stream.load().to_mne().save(tmp_path / "their_raw.fif", verbose="error")
    ours, theirs = (mne.io.read_raw(tmp_path / f"{who}_raw.fif") for who in ("our", "their"))
    assert np.array_equal(ours.get_data(), theirs.get_data())
    assert ours.annotations == theirs.annotations
    # MNE 1.10 adds a device-to-head transform that changes nothing, and later versions add none.
    for key in set(theirs.info) - {"description", "file_id", "meas_id", "dev_head_t"}:
        assert mne.utils.object_diff(ours.info[key], theirs.info[key]) == "", key


def test_late_events_keep_their_millisecond(tmp_path):
    write_fif(stream_of(("a", "b"), (Event(90_000.001, 2, "x"),), 0.4), tmp_path / "a_raw.fif")
    assert mne.read_annotations(tmp_path / "a_raw.fif").onset[0] == 90_000.001


def test_a_name_that_would_be_garbled_is_refused(tmp_path):
    with pytest.raises(InputError, match="event name '左'"):
        write_fif(stream_of(("a", "b"), (Event(1, 1, "左"),)), tmp_path / "a_raw.fif")


def test_epochs_in_several_parts_hold_no_path_and_still_follow_each_other(
    make_stream, tmp_path, monkeypatch
):
    monkeypatch.setattr(fif_epochs, "_LARGEST_FILE", "2MB")
    cues = tuple(Event(1.0 + at, 1.0, ("left", "right")[at % 2]) for at in range(60))
    stream = make_stream(sfreq=4000.0, seconds=62, block=50_000, events=cues)
    folders = tmp_path / "private", tmp_path / "another place"
    for folder in folders:
        folder.mkdir()
        fif_epochs.write_fif_trials(stream, (0.0, 1.0), folder / "a-epo.fif")
    assert len(checksums(folders[0])) > 2
    assert checksums(folders[0]) == checksums(folders[1])
    assert not any(b"private" in part.read_bytes() for part in folders[0].iterdir())
    epochs = mne.read_epochs(folders[0].rename(tmp_path / "moved") / "a-epo.fif", verbose="error")
    assert np.array_equal(epochs.get_data(), cut_trials(stream.load(), (0.0, 1.0)).data)
    assert not epochs.info["file_id"]["machid"].any()
