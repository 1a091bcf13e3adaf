"""The PyTorch side of `scripts/gpu/run.sh`: python3 on_device.py DEVICE RUN INSTANCE REPEATS.

It prints PyTorch's version, and the milliseconds of a training step and of a decision. The network and the
settings are those of the corais training in the folder RUN.
"""

import sys
import time
from pathlib import Path

import torch
from main import Work, deciding, training
from network import Corais, read_file


def milliseconds(work: Work, repeats: int) -> float:
    """The first turn warms up. Reading a number waits for all that is queued on a GPU."""
    for _ in range(2):
        start = time.perf_counter()
        for _ in range(repeats):
            work()
        torch.zeros(1).item()
    return 1e3 * (time.perf_counter() - start) / repeats


def main() -> None:
    device, run, instance, repeats = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]), int(sys.argv[4])
    train = read_file(max(run.glob("checkpoints/step-*")))[0]["config"]["train"]
    trained, decider = (Corais(run / "model.safetensors").to(device) for _ in range(2))
    torch.set_default_device(device)
    # corais multiplies in TF32 on CUDA, so PyTorch may too.
    torch.set_float32_matmul_precision("high" if device.startswith("cuda") else "highest")
    times = [milliseconds(work, repeats) for work in (training(trained, train), deciding(decider, instance))]
    print(torch.__version__, *(f"{each:.2f}" for each in times))


if __name__ == "__main__":
    main()
