import gymnasium as gym
import pytest

from osar_env import evaluate, score
from tests.support import run_python

SMALL_ID = "OSAR/ProceduralSmall-v1"


@pytest.mark.parametrize(
    ("name", "module"), [("ppo", "zoo"), ("sac", "zoo_sac"), ("dqn", "zoo_dqn")]
)
def test_rl_zoo_trains_evaluates_and_saves_on_the_small_id(tmp_path, name, module):
    recipe = f"--algo {name} --env {SMALL_ID} --gym-packages osar_env"
    recipe += f" --conf-file osar_agents.rl.{module} -n 30000"
    printed = run_python("-m", "rl_zoo3.train", *recipe.split(), cwd=tmp_path)
    assert "Eval num_timesteps=24960" in printed
    assert len(list(tmp_path.rglob("best_model.zip"))) == 1
    (model,) = tmp_path.rglob("OSAR-ProceduralSmall-v1.zip")
    (result,) = evaluate(gym.make(SMALL_ID).unwrapped.problems, str(model), runs=20, jobs=1)
    assert result["runs"] == 20


def test_its_settings_cover_a_raw_id_too(tmp_path):
    recipe = "--algo ppo --env OSAR/ProceduralRaw-v0 --gym-packages osar_env"
    recipe += " --conf-file osar_agents.rl.zoo -n 2000"
    run_python("-m", "rl_zoo3.train", *recipe.split(), cwd=tmp_path)
    (model,) = tmp_path.rglob("OSAR-ProceduralRaw-v0.zip")
    assert score(str(model), 9)["id"] == "OSAR/ProceduralRaw-v0"
