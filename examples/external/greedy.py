"""A method in another program, with the standard library alone.

corais solve instance.json --external 'mine=python3 greedy.py'
"""

import json
import math
import sys
from typing import Any


def seconds(request: dict[str, Any], edge: dict[str, Any]) -> float:
    """A request's time on one replica of an edge. It is infinite if the edge is forbidden."""
    size: float = request["work" if "work" in request else "input"]
    computed = sum(factor * size**power for power, factor in enumerate(edge["compute"]))
    time = request.get("times", {}).get(edge["id"], computed)
    return math.inf if time is None else float(time)


def schedule(instance: dict[str, Any]) -> list[str]:
    """Largest request first, each to the edge whose computing ends soonest. It ignores transfers."""
    edges, requests = instance["edges"], instance["requests"]
    loads = [edge["workload"]["local_compute"] + edge["workload"]["inbound_compute"] for edge in edges]
    assignment = [""] * len(requests)
    for index in sorted(range(len(requests)), key=lambda index: -requests[index]["input"]):
        ends = [
            load + seconds(requests[index], edge) / edge["replicas"] for load, edge in zip(loads, edges, strict=True)
        ]
        best = ends.index(min(ends))
        loads[best], assignment[index] = ends[best], edges[best]["id"]
    return assignment


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps({"assignment": schedule(json.loads(line))}), flush=True)
