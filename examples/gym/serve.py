"""Serves a policy of the environment through `--external`, with the standard library alone.

Run as a program, it serves the rule `soonest`:

corais simulate system.yaml --external 'mine=python3 serve.py' --set 'methods=[mine, soonest]'
"""

import heapq
import json
import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

Json = dict[str, Any]


class Row(NamedTuple):
    """One edge's row of an observation."""

    allowed: float
    input_transfer: float
    wait: float
    computing: float
    result_transfer: float
    delay_to_others: float
    remaining_work: float
    idle_share: float
    replicas: float


def starts(free: list[float], requests: list[Json]) -> tuple[list[float], list[float]]:
    """When each request starts, first come, first served, and when the replicas are free after them."""
    free = sorted(free)
    times = []
    for request in requests:
        times.append(max(free[0], request["lands"]))
        heapq.heapreplace(free, times[-1] + request["seconds"])
    return times, free


def observe(instance: Json, request: Json) -> dict[str, Row]:
    """What the request would meet at each of the instance's edges, by id."""
    positions = {site["id"]: site["position"] for site in instance["edges"] + instance["outside"]}

    def transfer(size: float, start: str, end: str) -> float:
        measured = instance.get("distances", {}).get(start, {}).get(end)
        away = math.dist(positions[start], positions[end]) if measured is None else measured
        return float(instance["transfer_cost"] * size * away)

    def row(edge: Json) -> Row:
        free = edge["queue"]["free"]
        inbound = edge["queue"]["inbound"]
        lands = transfer(request["input"], request["source"], edge["id"])
        work: float = request["work" if "work" in request else "input"]
        seconds = sum(factor * work**power for power, factor in enumerate(edge["compute"]))
        behind = [other for other in inbound if other["lands"] > lands]
        _, free_then = starts(free, inbound[: len(inbound) - len(behind)])
        [start, *delayed], _ = starts(free_then, [{"lands": lands, "seconds": seconds}, *behind])
        return Row(
            allowed=1,
            input_transfer=lands,
            wait=start - lands,
            computing=seconds,
            result_transfer=transfer(request["output"], edge["id"], request["destination"]),
            delay_to_others=sum(delayed) - sum(starts(free_then, behind)[0]),
            remaining_work=(sum(free) + sum(other["seconds"] for other in inbound)) / edge["replicas"],
            idle_share=1 - sum(time > 0 for time in free) / edge["replicas"],
            replicas=edge["replicas"],
        )

    return {edge["id"]: row(edge) for edge in instance["edges"]}


def place(queue: Json, row: Row) -> None:
    """Adds a request to a queue, so that the next one of its round sees it."""
    request = {"lands": row.input_transfer, "seconds": row.computing}
    if row.input_transfer > 0:
        queue["inbound"] = sorted([*queue["inbound"], request], key=lambda other: other["lands"])
    else:
        _, queue["free"] = starts(queue["free"], [request])


def serve(policy: Callable[[dict[str, Row]], str]) -> None:
    """`policy` gets the rows of the allowed edges, by id, and gives one of those ids."""
    for line in sys.stdin:
        instance = json.loads(line)
        queues = {edge["id"]: edge.get("queue") for edge in instance["edges"]}
        if None in queues.values():
            sys.exit("an edge has no `queue`; use this method in a simulation or live")
        assignment = []
        for request in instance["requests"]:
            rows = observe(instance, request)
            chosen = policy(rows)
            place(queues[chosen], rows[chosen])
            assignment.append(chosen)
        print(json.dumps({"assignment": assignment}), flush=True)


def soonest(rows: dict[str, Row]) -> str:
    times = {edge: row.input_transfer + row.wait + row.computing + row.result_transfer for edge, row in rows.items()}
    return min(times, key=times.__getitem__)


if __name__ == "__main__":
    serve(soonest)
