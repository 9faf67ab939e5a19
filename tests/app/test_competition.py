import json
from pathlib import Path

from eegtwin import read, show


def test_a_blind_competition_from_data_to_leaderboard(eegtwin, small):
    Path("small.toml").write_text(show("berlin", set={**small, "subjects": 1}))
    status, output, errors = eegtwin("generate small.toml --out data --blind --jobs 1")
    seed = json.loads(Path("data/truth/key.json").read_text())["seed"]
    assert status == 0
    assert str(seed) not in output + errors
    assert "Result_BCIC_IV_ds1a.txt" in Path("data/README.md").read_text()
    assert eegtwin("generate small.toml --out other --blind --seed 1")[0] == 2

    n_samples = read("data/BCICIV_eval_ds1a.mat").n_samples
    for name, text in {"007": "0", "[red]1e5": "1", "two\nlines": "-1", "late": "soon"}.items():
        Path("entries", name).mkdir(parents=True)
        Path("entries", name, "a.txt").write_text(f"{text}\n" * n_samples)
    status, output, _ = eegtwin("score data entries --jobs 1")
    assert status == 0
    names = [line.split()[1] for line in output.splitlines()[1:4]]
    assert (names[0], set(names[1:])) == ("007", {"[red]1e5", "two\\nlines"})
    assert "Baseline csp-lda" in output

    board = json.loads(eegtwin("score data entries --no-baseline --json")[1])
    assert (board["metric"], board["baseline"], list(board["failures"])) == ("mse", None, ["late"])
    assert board["entries"][0]["name"] == "007"
