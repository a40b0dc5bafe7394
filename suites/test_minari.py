import os

import minari
import numpy as np

from osar_env.cli import main
from tests.support import ROOT, run_python


def test_a_recorded_episode_replays_in_the_recovered_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    assert "5 episodes" in run_python(ROOT / "examples/minari_dataset.py")
    dataset = minari.load_dataset("osar/example/halving-v0")
    env, episode = dataset.recover_environment(), dataset[2]
    env.reset(seed=2)
    np.testing.assert_allclose([env.step(a)[1] for a in episode.actions], episode.rewards)
    assert episode.terminations[-1]


def test_the_command_records_both_policies_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    assert main(["record", "--episodes", "3"]) == 0
    for name in ("halving", "learned"):
        dataset = minari.load_dataset(f"osar/procedural-small/{name}-v1")
        env, episode = dataset.recover_environment(), dataset[2]
        np.testing.assert_array_equal(env.reset(seed=2)[0], episode.observations[0])
        np.testing.assert_allclose([env.step(a)[1] for a in episode.actions], episode.rewards)
        assert dataset.total_steps == 27
    assert main(["record", "--episodes", "3"]) == 2


def test_recording_without_the_extras_says_what_to_install(tmp_path):
    code = "import sys; sys.modules['h5py'] = None; from osar_env.cli import main; "
    code += "sys.stderr = sys.stdout; print(main(['record', '--episodes', '1']))"
    printed = run_python("-c", code, env=os.environ | {"MINARI_DATASETS_PATH": str(tmp_path)})
    assert "minari[create,hdf5]" in printed and printed.split()[-1] == "2"
