import minari
import numpy as np

from tests.support import ROOT, run_python


def test_a_recorded_episode_replays_in_the_recovered_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    assert "5 episodes" in run_python(ROOT / "examples/minari_dataset.py")
    dataset = minari.load_dataset("osar/random/osar-plus-v0")
    env, episode = dataset.recover_environment(), dataset[2]
    env.reset(seed=2)
    np.testing.assert_allclose([env.step(a)[1] for a in episode.actions], episode.rewards)
    assert episode.terminations[-1]
