from eegtwin.core.file_names import file_stems


def test_stems_stay_in_the_folder_and_apart_and_plain_names_are_kept(tmp_path):
    names = ["../up", "/abs", "a/b", "a\\b", "a_b", "A_B", "..", "NUL", "x" * 300, "Zoë 1", "S0.1"]
    stems = file_stems(names)
    for stem in stems:
        (tmp_path / f"{stem}.nc").touch()
    assert len(list(tmp_path.glob("[!.]*"))) == len({s.casefold() for s in stems}) == len(names)
    assert [s for s, name in zip(stems, names, strict=True) if s == name] == [
        "a_b",
        "Zoë 1",
        "S0.1",
    ]
