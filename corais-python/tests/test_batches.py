import copy
import itertools
import json
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time

import numpy as np
import pytest
from conftest import ROOT

import corais

FIELDS = {"deadline": (0.5, 3), "weight": (0.5, 2), "power": (10, 100), "transfer_energy": 2}


def random_edges(batch, samples):
    noise = np.random.default_rng(0).random((len(batch), samples, *batch.allowed.shape[1:]))
    return (noise * batch.allowed[:, None]).argmax(-1)


def test_the_arrays_are_enough_to_work_out_the_makespan_and_the_energy():
    batch = corais.generate((7, 4, 30), count=5, seed=3, work=(1, 2), times=(0.5, 2), forbidden=0.3, **FIELDS)
    edges = random_edges(batch, 6)
    runs = edges[..., None] == np.arange(4)
    stays = (batch.source[..., None] == np.arange(4))[:, None]
    work = np.where(runs, (batch.times / batch.replicas[:, None])[:, None], 0)
    local, inbound, arrival, local_return, back = np.moveaxis(batch.workload[:, None], -1, 0)
    arrival = np.maximum(arrival, (runs * batch.input_transfer[:, None]).max(2))
    back = np.maximum(back, (runs * batch.result_transfer[:, None]).max(2))
    start = np.maximum(local + (work * stays).sum(2), arrival)
    finish = start + np.maximum(inbound + (work * ~stays).sum(2) + back, local_return)
    np.testing.assert_allclose(batch.score(edges), finish.max(-1))

    metrics = batch.metrics(edges)
    np.testing.assert_allclose(metrics["energy"], np.where(runs, batch.energy[:, None], 0).sum(-1).mean(-1))
    is_late = metrics["responses"] > batch.deadline[:, None]
    missed = (is_late * batch.weight[:, None]).sum(-1) / batch.weight.sum(-1, keepdims=True)
    assert 0 < missed.mean() < 1
    np.testing.assert_allclose(batch.score(edges, {"missed": 1, "energy": 0.01}), missed + 0.01 * metrics["energy"])


def test_enumeration_finds_the_known_optima():
    answers = (ROOT / "datasets/cases/tiny.answers.jsonl").read_text().splitlines()
    checked = 0
    for instance, answer in zip(corais.load(ROOT / "datasets/cases/tiny.jsonl"), map(json.loads, answers), strict=True):
        _, requests, edges = instance.times.shape
        if 0 < requests and edges**requests <= 20_000:
            every = np.array([list(itertools.product(range(edges), repeat=requests))])
            assert instance.score(every).min() == pytest.approx(answer["makespan"])
            checked += 1
    assert checked >= 10


def test_instances_and_answers_are_those_of_the_program(program, tmp_path):
    lines = program("generate", "--scale=6,3,20", "--preset=busy", "--count=4", "--seed=9", "--set=tail=1")
    batch = corais.generate((6, 3, 20), "busy", count=4, seed=9, tail=1)
    assert batch.to_json() == lines.splitlines()
    assert corais.generate((6, 3, 20), "busy", seed=9, start=2, tail=1).to_json() == batch[2].to_json()
    (tmp_path / "all.jsonl").write_text(lines)
    for method in ["earliest", "genetic:500"]:
        answers = [
            json.loads(line) for line in program("solve", "all.jsonl", "--json", "--method", method).splitlines()
        ]
        plans = batch.solve(method)
        assert [[f"e{edge}" for edge in plan] for plan in plans] == [answer["assignment"] for answer in answers]
        np.testing.assert_allclose(batch.score(plans), [answer["makespan"] for answer in answers])


def test_inputs_do_not_depend_on_units():
    instance = json.loads(corais.generate(seed=4).to_json()[0])
    slower = copy.deepcopy(instance) | {"transfer_cost": 1000 * instance["transfer_cost"]}
    for edge in slower["edges"]:
        edge["compute"] = [1000 * term for term in edge["compute"]]
        edge["workload"] = {name: 1000 * time for name, time in edge["workload"].items()}
    inputs = corais.parse([instance, slower]).inputs()
    assert (inputs.edges.shape, inputs.requests.shape) == ((2, 5, 10), (2, 100, 6))
    assert inputs.edges.std() > 0.3
    np.testing.assert_allclose(inputs.edges[0], inputs.edges[1], atol=1e-5)
    assert inputs.time_unit[1] == pytest.approx(1000 * inputs.time_unit[0])


def test_any_array_of_integers_will_do_and_copies_keep_the_objective():
    batch = corais.generate(count=3, objective={"missed": 1}, attributes={"gpu": (0, 1)}, **FIELDS)
    edges = random_edges(batch, 4)
    wanted = batch.score(edges)
    for form in [edges.tolist(), edges.astype(np.uint8), np.asfortranarray(edges)]:
        np.testing.assert_array_equal(batch.score(form), wanted)
    np.testing.assert_array_equal(batch.score(edges[:, 1]), wanted[:, 1])
    twin = pickle.loads(pickle.dumps(batch))
    np.testing.assert_array_equal(twin[1:].score(edges[1:]), wanted[1:])
    np.testing.assert_array_equal(twin.attributes["gpu"], batch.attributes["gpu"])
    assert batch.score(edges[:, :0]).shape == (3, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda batch: batch.score(np.full((2, 1, 100), 5)), r"assignments\[0, 0, 0\] is 5; give an edge from 0 to 4"),
        (lambda batch: batch.score(np.full((2, 1, 100), -1)), "is -1"),
        (lambda batch: batch.score(np.zeros((2, 100, 3), int)), r"give \[2, samples, 100\]"),
        (lambda batch: batch.score(np.zeros((2, 1, 100))), "give integers"),
        (lambda batch: batch.solve("earlest"), "Did you mean `earliest`"),
        (lambda batch: batch.with_objective({"mised": 1}), "Did you mean `missed`"),
        (lambda batch: batch.with_objective({"missed": float("nan")}), "not finite"),
        (lambda _: corais.generate((2, 5, 10)), "scale"),
        (lambda _: corais.generate(dedline=(1, 2)), "deadline"),
        (lambda _: corais.generate(seed=-1), "seed: -1 is out of range"),
        (lambda _: corais.generate(count=10**12), "would not fit"),
        (lambda _: corais.generate(forbidden=0.9).score(np.zeros((1, 100), int)), "forbid"),
        (lambda _: corais.load("missing.json"), "missing.json"),
        (lambda _: corais.load(ROOT / "datasets/cases/tiny.jsonl").times, "by_shape"),
    ],
)
def test_bad_input_raises_our_message(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(corais.generate(count=2))


def test_a_setting_without_effect_warns_at_the_callers_line():
    with pytest.warns(UserWarning, match="no request has a deadline") as caught:
        corais.generate(weight=(1, 2))
    assert caught[0].filename == __file__


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_ctrl_c_stops_a_long_call():
    batch = corais.generate((20, 10, 400), "busy", count=100_000 // 400)
    timer = threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        batch.solve("genetic:500ms")
        pytest.fail("it ran to its end")
    time.sleep(0.5)
    assert batch[:2].solve("local").shape == (2, 400)


def total(seed):
    batch = corais.generate(count=8, seed=seed)
    return batch.score(batch.source).sum()


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_worker_has_threads_of_its_own():
    wanted = total(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(total, [1]).get(timeout=60) == wanted


def test_served_logits_are_decoded(program, tmp_path):
    script = "import corais; corais.serve_logits(lambda batch: print('noise') or -1e3 * batch.times)"
    (tmp_path / "mine.py").write_text(script)
    batch = corais.generate(seed=2, forbidden=0.3)
    (tmp_path / "one.json").write_text(batch.to_json()[0])
    answer = program("solve", "one.json", "--json", f"--external=mine={sys.executable} mine.py", "--method=mine:greedy")
    assert json.loads(answer)["assignment"] == [f"e{edge}" for edge in batch.times[0].argmin(-1)]
