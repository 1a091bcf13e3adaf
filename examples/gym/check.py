"""Holds the environment to Gymnasium's own checker, and `serve.py` to the environment.

python3 check.py
"""

import unittest
import warnings
from typing import Any
from unittest import mock

import corais_gym  # noqa: F401
import gymnasium
import numpy as np
import serve
from gymnasium.utils.env_checker import check_env

REQUESTS = 300
# Two regions, with noise, delays, rounds of several requests, and a service that some edges lack.
SETTINGS = {"arrivals.count": REQUESTS, "outages": [], "services": {"common": {}, "rare": {"coverage": 0.5}}}


def make(**more: Any) -> gymnasium.Env[Any, Any]:
    return gymnasium.make("corais/Dispatch-v0", file="simulation", settings=SETTINGS, **more)


class Environment(unittest.TestCase):
    def setUp(self) -> None:
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", message="`methods` has no effect|a step chose an edge")

    def test_gymnasium_finds_no_fault(self) -> None:
        with make() as env:
            check_env(env.unwrapped)

    def test_a_served_policy_sees_what_it_was_trained_on(self) -> None:
        with make(instances=True) as env:
            edges = env.get_wrapper_attr("edges")
            self.assertEqual(env.get_wrapper_attr("features"), list(serve.Row._fields))
            observation, info = env.reset(seed=3)
            absent = np.zeros(len(serve.Row._fields))
            total = 0.0
            for _ in range(REQUESTS):
                instance = info["instance"]
                rows = serve.observe(instance, instance["requests"][0])
                wanted = np.array([rows.get(edge, absent) for edge in edges])
                np.testing.assert_allclose(observation, wanted, atol=1e-9)
                observation, reward, done, _, info = env.step(edges.index(serve.soonest(rows)))
                total += float(reward)
            self.assertTrue(done)
            self.assertAlmostEqual(total, -REQUESTS * info["outcome"]["mean_response"])

    def test_episodes_in_step_are_those_that_one_environment_plays(self) -> None:
        envs = gymnasium.make_vec("corais/Dispatch-v0", num_envs=3, file="simulation", settings=SETTINGS)
        self.addCleanup(envs.close)
        with make() as env:
            observations, _ = envs.reset(seed=5)
            observation, _ = env.reset(seed=7)
            for _ in range(REQUESTS):
                np.testing.assert_array_equal(observations[2], observation)
                actions = observations[..., 0].argmax(-1)
                observations, rewards, ended, _, infos = envs.step(actions)
                observation, reward, done, _, info = env.step(actions[2])
                self.assertEqual((rewards[2], ended[2]), (reward, done))
        self.assertEqual(infos["outcome"]["mean_response"][2], info["outcome"]["mean_response"])
        observations, rewards, ended, _, _ = envs.step(actions)
        self.assertTrue(observations.any() and not rewards.any() and not ended.any())

    def test_a_reset_after_an_interrupted_step_gets_its_own_reply(self) -> None:
        with make() as env:
            wanted, _ = env.reset(seed=2)
            observation, _ = env.reset(seed=1)
            action = observation[:, 0].argmax()
            with (
                mock.patch("corais_gym.Simulator.read", side_effect=KeyboardInterrupt),
                self.assertRaises(KeyboardInterrupt),
            ):
                env.step(action)
            with self.assertRaisesRegex(RuntimeError, "call `reset`"):
                env.step(action)
            np.testing.assert_array_equal(env.reset(seed=2)[0], wanted)

    def test_errors_and_warnings_reach_python(self) -> None:
        with self.assertRaisesRegex(RuntimeError, "missing.yaml"):
            gymnasium.make("corais/Dispatch-v0", file="missing.yaml")
        with self.assertWarnsRegex(UserWarning, "`methods`"):
            gymnasium.make("corais/Dispatch-v0", file="simulation").close()
        with make() as env:
            observation, _ = env.reset(seed=1)
            with self.assertRaisesRegex(ValueError, "no edge 10"):
                env.unwrapped.step(10)
            self.assertFalse(env.step(observation[:, 0].argmax())[4]["fallback"])


if __name__ == "__main__":
    unittest.main()
