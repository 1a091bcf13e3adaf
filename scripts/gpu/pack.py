#!/usr/bin/env python3
"""Packs a release build with `cuda` and `vulkan`, and all that it needs, for a node without Rust or the internet.

On the node: tar xf corais-gpu.tar.xz && corais-gpu/run.sh results
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import tools

NAME = "corais-gpu"
LIBDEVICE = "nvvm/libdevice/libdevice.10.bc"
# These belong to the node's C library, and cannot be swapped for ours.
SYSTEM_LIBRARIES = re.compile(r"lib(c|m|dl|rt|pthread)\.so|ld-linux")


def libraries(binary: Path) -> dict[str, Path]:
    listed = tools.run("ldd", binary, env={"LD_LIBRARY_PATH": str(tools.CUDA / "lib")}).stdout
    tools.require("not found" not in listed, f"{binary} lacks a library:\n{listed}")
    found = re.findall(r"(\S+) => (.+) \(0x", listed)
    return {name: Path(path) for name, path in found if not SYSTEM_LIBRARIES.search(name)}


def lay_out(binary: Path, root: Path) -> None:
    programs = {"bin/corais": binary} | {f"lib/{name}": path for name, path in libraries(binary).items()}
    others = {
        LIBDEVICE: tools.CUDA / LIBDEVICE,
        "run.sh": Path(__file__).with_name("run.sh"),
        "LICENSE": tools.ROOT / "LICENSE",
        **{f"peer/{file.name}": file for file in (tools.ROOT / "benches/peer").glob("*.py")},
    }
    for name, source in (programs | others).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, root / name)
    tools.run("strip", *(root / name for name in programs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path(f"{NAME}.tar.xz"), help="the archive (default: %(default)s)")
    parser.add_argument("--binary", type=Path, help="a release build with `cuda` (default: build one)")
    options = parser.parse_args()
    tools.require(options.out.resolve().parent.is_dir(), f"{options.out.parent} is no folder; create it first")
    tools.install_all()
    binary = (options.binary or tools.build_release()).resolve()
    with tempfile.TemporaryDirectory(dir=options.out.resolve().parent) as place:
        lay_out(binary, Path(place, NAME))
        # The filter for x86 code saves several MB.
        compress = "xz --threads=1 --x86 --lzma2=preset=9"
        subprocess.run(["tar", "--create", "--file", "archive", "-I", compress, NAME], cwd=place, check=True)
        os.replace(Path(place, "archive"), options.out)
    print(f"{options.out}: {options.out.stat().st_size / 2**20:.1f} MiB")


if __name__ == "__main__":
    try:
        main()
    except tools.Failure as failure:
        sys.exit(f"error: {failure}")
