"""Prints a simulation of one of RayCloudSim's benchmarks, from its own two files.

python3 raycloudsim.py config.json testset.csv > raycloudsim.yaml
corais simulate raycloudsim.yaml
"""

import argparse
import json
from pathlib import Path
from typing import Any

Json = dict[str, Any]
# RayCloudSim's power grows with the cube of the frequency. In this unit of frequency the powers are near 1.
FREQUENCY_UNIT = 100_000


def edge(node: Json) -> Json:
    frequency = node["MaxCpuFreq"]
    power = node["ExeEnergyCoef"] * (frequency / FREQUENCY_UNIT) ** 3
    return {"id": node["NodeName"], "services": {"cpu": {"replicas": 1, "compute": [0, 1 / frequency], "power": power}}}


def distances(config: Json) -> dict[str, dict[str, float]]:
    """The time for one unit of data between each two nodes, over the quickest path of links."""
    names = {node["NodeId"]: node["NodeName"] for node in config["Nodes"]}
    times = {start: {end: 0.0 if start == end else float("inf") for end in names.values()} for start in names.values()}
    for link in config["Edges"]:
        start, end = names[link["SrcNodeID"]], names[link["DstNodeID"]]
        times[start][end] = 1 / link["Bandwidth"]
        if link["EdgeType"] == "Link":
            times[end][start] = times[start][end]
    for via in times:
        for row in times.values():
            for end in row:
                row[end] = min(row[end], row[via] + times[via][end])
    return times


def simulation(config: Json, tasks: Path) -> Json:
    return {
        "kind": "simulation",
        "about": "RayCloudSim's tasks, which all start at its first node",
        "edges": [edge(node) for node in config["Nodes"]],
        "sites": {"distances": distances(config)},
        "generator": {"transfer_cost": 1, "hotspot": 1},
        "arrivals": {
            "file": str(tasks),
            "time": "GenerationTime",
            "input": "TaskSize",
            "work": "TaskSize * CyclesPerBit",
            "deadline": "DDL",
        },
        "late": "drop",
        "decision_time": 0,
        "objective": {"missed": 1, "energy": 0.01},
        "methods": ["dispatcher-deadlines", "admission", "soonest", "round-robin"],
        "metrics": ["objective", "missed", "energy"],
        "cases": [{"label": "as recorded"}, {"label": "three times as fast", "set": {"arrivals.speed": 3}}],
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path, help="its nodes and links, as JSON")
    parser.add_argument("tasks", type=Path, help="its tasks, as CSV")
    arguments = parser.parse_args()
    print(json.dumps(simulation(json.loads(arguments.config.read_text()), arguments.tasks), indent=1))
