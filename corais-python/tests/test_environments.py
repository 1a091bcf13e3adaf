import copy
import csv
import json
import pickle
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import corais

REQUESTS = 120
PLAIN = {
    "sites.count": 12,
    "generator.preset": "busy",
    "arrivals": {"count": REQUESTS, "load": 0.9},
    "decision_time": 0,
}
DEADLINES = PLAIN | {
    "generator.deadline": [0.5, 2],
    "generator.weight": [0.5, 2],
    "generator.power": [10, 100],
    "generator.attributes": {"value": [-1, 1]},
    "late": "drop",
    "objective": {"missed": 1, "energy": 0.01},
}
DELAYED = DEADLINES | {"latency": 0.01, "noise": 0.2, "sites.regions": 2}
KINDS = [("corais/Dispatch-v1", {"settings": settings}) for settings in (PLAIN, DEADLINES, DELAYED)]
KINDS += [("corais/Place-v1", {"scale": (6, 4, 30), "forbidden": 0.3, "deadline": (1, 3), "objective": "missed"})]
each_kind = pytest.mark.parametrize(("name", "keys"), KINDS)


def soonest(observation, mask):
    return np.where(mask[: len(observation)], observation[:, 1:5].astype(float).sum(-1), np.inf).argmin()


def play(env, policy, seed):
    """The sum of the rewards, and what the last step returned."""
    observation, info = env.reset(seed=seed)
    total = 0
    while True:
        last = observation, reward, terminated, truncated, info = env.step(policy(observation, info["action_mask"]))
        assert observation in env.observation_space
        total += reward
        if terminated or truncated:
            return total, last


def at_random(seed=0):
    random = np.random.default_rng(seed)
    return lambda _, mask: (random.random(mask.shape) * mask).argmax(-1)


@each_kind
def test_gymnasium_finds_no_fault(name, keys):
    check_env(gymnasium.make(name, **keys).unwrapped)


@each_kind
def test_many_in_step_give_what_gymnasiums_own_vector_gives(name, keys):
    ours, theirs = (gymnasium.make_vec(name, 3, mode, **keys) for mode in ("vector_entry_point", "sync"))
    assert isinstance(ours, (corais.DispatchVectorEnv, corais.PlaceVectorEnv))
    found = ours.reset(seed=[5, 1, 9])
    assert data_equivalence(found, theirs.reset(seed=[5, 1, 9]), exact=True)
    policy, endings = at_random(), 0
    for _ in range(2 * REQUESTS + 10):
        actions = policy(None, found[-1]["action_mask"])
        found = ours.step(actions)
        assert data_equivalence(found, theirs.step(actions), exact=True)
        endings += "outcome" in found[-1]
    assert endings >= 2


@each_kind
def test_copies_and_replays_go_on_alike(name, keys):
    env, policy = gymnasium.make(name, **keys), at_random()
    first, info = env.reset()
    np.testing.assert_array_equal(gymnasium.make(name, **keys).reset(seed=info["seed"])[0], first)
    for _ in range(10):
        info = env.step(policy(None, info["action_mask"]))[-1]
    twins = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    for _ in range(10):
        action = policy(None, info["action_mask"])
        *_, info = wanted = env.step(action)
        assert all(data_equivalence(twin.step(action), wanted, exact=True) for twin in twins)
    assert len({one.reset()[1]["seed"] for one in [env, *twins]}) == 1


def test_a_released_pickle_goes_on():
    episodes = pickle.loads((Path(__file__).parent / "episodes-v1.pickle").read_bytes())
    assert episodes.native.histories() == [(7, [0, 1, 2])]
    assert episodes.native.current()[5].tolist() == [3]


@pytest.mark.parametrize("settings", [PLAIN, DEADLINES, DELAYED, PLAIN | {"objective": {"p99_response": 1}}])
def test_rewards_add_up_to_the_objective_and_a_cut_stream_goes_on(settings):
    env = gymnasium.make("corais/Dispatch-v1", settings=settings)
    total, (observation, _, terminated, truncated, info) = play(env, at_random(), 3)
    assert total == pytest.approx(-REQUESTS * info["outcome"]["objective"])
    assert (terminated, truncated, info["request"]) == (False, True, REQUESTS)
    assert observation[:, env.unwrapped.features.index("computing")].max() > 0
    assert (info["outcome"]["refused"] > 0) == ("late" in settings)
    with pytest.raises(RuntimeError, match="reset"):
        env.step(0)


@pytest.mark.parametrize("settings", [PLAIN, DEADLINES | {"noise": 0.3}])
def test_an_episode_and_a_served_policy_are_the_run_of_the_program(program, tmp_path, settings):
    script = f"""import corais, gymnasium, sys
sys.path.append({str(Path(__file__).parent)!r})
from test_environments import soonest
corais.serve(soonest, gymnasium.make("corais/Dispatch-v1", settings={settings!r}))"""
    (tmp_path / "mine.py").write_text(script)
    (tmp_path / "system.yaml").write_text("{kind: simulation, seed: 4, methods: [soonest, mine]}")
    changes = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    program("simulate", "system.yaml", "--out=out", f"--external=mine={sys.executable} mine.py", *changes)
    outcome = play(gymnasium.make("corais/Dispatch-v1", settings=settings), soonest, 4)[1][-1]["outcome"]
    rows = list(csv.DictReader((tmp_path / "out/results.csv").read_text().splitlines()))
    assert [float(row["objective"]) for row in rows] == pytest.approx([outcome["objective"]] * 2)


def test_a_trace_ends_and_its_episodes_can_start_anywhere(tmp_path):
    (tmp_path / "trace.csv").write_text("time,input\n" + "".join(f"{row / 10},{row + 1}\n" for row in range(50)))
    edges = [{"id": "a", "position": [0, 0], "services": {"s": {"replicas": 1, "compute": [0, 1]}}}]
    whole = {"edges": edges, "arrivals.file": tmp_path / "trace.csv", "decision_time": 0}
    observation, _, terminated, truncated, _ = play(corais.DispatchEnv(settings=whole), soonest, 0)[1]
    assert terminated and not truncated and not observation.any()

    env = corais.DispatchEnv(settings=whole | {"arrivals.count": 5, "arrivals.start": "random"})
    computing = env.features.index("computing")
    firsts = [env.reset(seed=seed)[0][0, computing] for seed in range(20)]
    assert len(set(firsts)) > 10
    observation, *_ = play(env, soonest, int(np.argmin(firsts)))[1]
    assert observation[0, computing] == min(firsts) + 5


def test_losing_requests_does_not_pay():
    settings = PLAIN | {"generator.hotspot": 1, "outages": [{"edge": "e0", "from": 1.5, "until": 2}]}
    env = gymnasium.make("corais/Dispatch-v1", settings=settings)
    total, (_, last_reward, _, _, info) = play(env, lambda *_: 0, 1)
    outcome = info["outcome"]
    assert outcome["lost"] > 10
    assert last_reward < 0
    assert total < -(outcome["completed"] * outcome["mean_response"] + outcome["lost"] * outcome["p99_response"])


def test_placing_by_the_least_finish_is_the_rule_earliest():
    env = corais.PlaceEnv(scale=(10, 5, 60), preset="busy")
    total, (*_, info) = play(env, lambda observation, _: observation[:, env.features.index("finish")].argmin(), 8)
    batch = corais.generate((10, 5, 60), "busy", seed=8)
    assert -total == pytest.approx(batch.score(batch.solve("earliest"))[0]) == info["outcome"]["makespan"]


def test_the_standard_wrappers_work():
    env = gymnasium.make("corais/Dispatch-v1", settings=DEADLINES, render_mode="rgb_array")
    env = gymnasium.wrappers.RescaleObservation(env, np.float32(0), np.float32(1))
    env = gymnasium.wrappers.NormalizeObservation(gymnasium.wrappers.FlattenObservation(env))
    env.reset(seed=1)
    observations = np.array([env.step(step % 12)[0] for step in range(30)])
    assert np.isfinite(observations).all() and observations[:, 3].std() > 0
    assert len(np.unique(env.render().reshape(-1, 3), axis=0)) == 3


def test_bad_input_changes_nothing():
    with pytest.raises(ValueError, match="missing.yaml"):
        gymnasium.make("corais/Dispatch-v1", file="missing.yaml")
    with pytest.raises(ValueError, match="unknown case"):
        gymnasium.make("corais/Dispatch-v1", file="streams", case="none")
    envs = gymnasium.make_vec("corais/Dispatch-v1", 2, settings=PLAIN)
    with pytest.raises(RuntimeError, match="reset"):
        envs.step([0, 0])
    envs.reset(seed=1)
    for actions, message in [([0, 12], "no action 12"), ([0], "1 actions for 2"), ([0.5, 1], "integers")]:
        with pytest.raises((ValueError, TypeError), match=message):
            envs.step(actions)
    assert envs.step([0, 0])[-1]["request"].tolist() == [1, 1]
    assert envs.reset(options={"reset_mask": np.array([True, False])})[1]["request"].tolist() == [0, 1]
