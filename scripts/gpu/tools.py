"""Installs the driver and the compilers, and builds and runs corais with every back end that they serve."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "corais"
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", CACHE / "target")).resolve()
CORAIS = TARGET / "check-gpu/corais"
STOCK_EXAMPLE = TARGET / "check-gpu/examples/stock"
CHECK_BUILD = ["--locked", "--profile", "check-gpu", "--features", "cpu,cuda,vulkan,wgpu"]
# The two need different versions of LLVM.
VULKAN = CACHE / "vulkan"
CUDA = CACHE / "cuda"


class Failure(Exception):
    pass


def require(holds: bool, complaint: str) -> None:
    if not holds:
        raise Failure(complaint)


def install(prefix: Path, packages: str) -> None:
    if (prefix / ".installed").exists():
        return
    if not shutil.which("micromamba"):
        sys.exit("error: micromamba is not on the PATH; it installs the software driver and the compilers")
    subprocess.run(["micromamba", "create", "-qy", "-p", prefix, "-c", "conda-forge", *packages.split()], check=True)
    (prefix / ".installed").touch()


def compile_library(source: str, library: Path) -> None:
    subprocess.run(["cc", "-shared", "-fPIC", "-O1", "-o", library, Path(__file__).with_name(source)], check=True)


def install_all() -> None:
    install(VULKAN, "mesa-lavapipe=26.2 libvulkan-loader")
    install(CUDA, "llvmdev=22.1 zlib libxml2-devel cuda-nvcc-tools=12.9 cuda-nvvm-tools=12.9")
    # CubeCL's build downloads an LLVM into this folder, unless it finds the marker there.
    bundle = CACHE / "share/tracel/tracel-llvm-23.1.0-4"
    if not bundle.exists():
        bundle.parent.mkdir(parents=True, exist_ok=True)
        (CUDA / ".tracel-llvm-installed").touch()
        bundle.symlink_to(CUDA)


def cargo_settings(target: Path) -> dict[str, str]:
    return {"XDG_DATA_HOME": str(CACHE / "share"), "CARGO_TARGET_DIR": str(target)}


def build_for_checks() -> Path:
    """Gives the program of corais-model's tests. `cargo test` would build again under the checks' environment."""
    targets = ["--bin", "corais", "--example", "stock", "--test", "model"]
    command = ["cargo", "build", *CHECK_BUILD, *targets, "--message-format", "json-render-diagnostics"]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | cargo_settings(TARGET), stdout=subprocess.PIPE, check=True
    )
    built = (json.loads(line) for line in done.stdout.splitlines())
    return next(Path(it["executable"]) for it in built if it.get("target", {}).get("kind") == ["test"])


def build_release() -> Path:
    """It has a target folder of its own, so that it does not replace the default build's binary."""
    target = CACHE / "target-gpu"
    command = ["cargo", "build", "--locked", "--release", "--features", "cuda,vulkan"]
    subprocess.run(command, cwd=ROOT, env=os.environ | cargo_settings(target), check=True)
    return target / "release/corais"


def set_environment() -> None:
    os.environ["REAL_DRIVER"] = str(VULKAN / "lib/libvulkan_lvp.so")
    for backend, library in (("vulkan", os.environ["REAL_DRIVER"]), ("wgpu", str(CACHE / "wgsl_driver.so"))):
        manifest = {"file_format_version": "1.0.1", "ICD": {"library_path": library, "api_version": "1.4.0"}}
        (CACHE / f"{backend}.json").write_text(json.dumps(manifest))
    compile_library("wgsl_driver.c", CACHE / "wgsl_driver.so")
    os.environ["LD_LIBRARY_PATH"] = f"{VULKAN / 'lib'}:{CUDA / 'lib'}"
    os.environ["CUDA_PATH"] = str(CUDA)
    # The driver's cache of what is compiled here stays apart from that of a real GPU.
    os.environ["XDG_CACHE_HOME"] = str(CACHE / "kernels")
    # The kernel compiler would take a backtrace for each pattern that it rejects.
    os.environ["RUST_BACKTRACE"] = "0"


def use_driver_of(backend: str) -> None:
    os.environ["VK_DRIVER_FILES"] = str(CACHE / ("wgpu.json" if backend.startswith("wgpu") else "vulkan.json"))


def settings(*assignments: str) -> list[str]:
    return [word for assignment in assignments for word in ("--set", assignment)]


def run(*words: str | Path, status: int = 0, env: dict[str, str] | None = None) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(words, cwd=ROOT, env=os.environ | (env or {}), capture_output=True, text=True, check=False)
    output = (done.stdout + done.stderr)[-2000:]
    require(done.returncode == status and "panicked" not in done.stderr, f"exit {done.returncode}\n{output}")
    return done
