"""The paper's integer program, solved by Gurobi on one thread. It needs `pip install gurobipy`.

corais run --external 'gurobi=python3 ilp.py 10' --set 'methods=[gurobi, earliest]'    # 10 s an instance
"""

import json
import math
import os
import sys
from typing import Any

import gurobipy as gp

Json = dict[str, Any]


def solve(instance: Json, seconds: float, environment: gp.Env) -> Json:
    edges, requests = instance["edges"], instance["requests"]
    positions = {site["id"]: site["position"] for site in edges + instance["outside"]}

    def transfer(size: float, start: str, end: str) -> float:
        measured = instance.get("distances", {}).get(start, {}).get(end)
        away = math.dist(positions[start], positions[end]) if measured is None else measured
        return float(instance["transfer_cost"] * size * away)

    def allows(request: Json, edge: Json) -> bool:
        return request.get("times", {}).get(edge["id"], 0) is not None

    def work(request: Json, edge: Json) -> float:
        size: float = request["work" if "work" in request else "input"]
        computed = sum(factor * size**power for power, factor in enumerate(edge["compute"]))
        return float(request.get("times", {}).get(edge["id"], computed) / edge["replicas"])

    # Gurobi's tolerances are absolute, so times are brought near 1.
    least = [min(work(request, edge) for edge in edges if allows(request, edge)) for request in requests]
    unit = sum(least) / len(edges) or 1.0
    with gp.Model(env=environment) as model:
        model.Params.TimeLimit, model.Params.Threads = seconds, 1
        runs = model.addVars(len(requests), len(edges), vtype=gp.GRB.BINARY)
        makespan = model.addVar(obj=1)
        for z in range(len(requests)):
            model.addConstr(runs.sum(z, "*") == 1)
        for q, edge in enumerate(edges):
            backlog = {name: time / unit for name, time in edge["workload"].items()}
            start, back = model.addVar(lb=backlog["inbound_transfer"]), model.addVar(lb=backlog["inbound_return"])
            local, inbound = gp.LinExpr(backlog["local_compute"]), gp.LinExpr(backlog["inbound_compute"])
            for z, request in enumerate(requests):
                if not allows(request, edge):
                    runs[z, q].UB = 0
                    continue
                queue = local if request["source"] == edge["id"] else inbound
                queue.add(runs[z, q] * (work(request, edge) / unit))
                model.addConstr(start >= runs[z, q] * transfer(request["input"] / unit, request["source"], edge["id"]))
                model.addConstr(
                    back >= runs[z, q] * transfer(request["output"] / unit, edge["id"], request["destination"])
                )
            model.addConstr(start >= local)
            model.addConstr(makespan >= start + inbound + back)
            model.addConstr(makespan >= start + backlog["local_return"])
        model.optimize()
        if model.SolCount == 0:
            return {"assignment": None}
        chosen = [max(range(len(edges)), key=lambda q: runs[z, q].X) for z in range(len(requests))]
        # The bound holds only to the solver's tolerances.
        bound = max(model.ObjBound * (1 - 1e-5), 0) * unit
        return {"assignment": [edges[q]["id"] for q in chosen], "lower_bound": bound}


if __name__ == "__main__":
    # Gurobi prints its licence to stdout, which must hold answers alone.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    with gp.Env(params={"OutputFlag": 0}) as env:
        for line in sys.stdin:
            answer = solve(json.loads(line), float(sys.argv[1]) if len(sys.argv) > 1 else 10, env)
            print(json.dumps(answer), file=answers, flush=True)
