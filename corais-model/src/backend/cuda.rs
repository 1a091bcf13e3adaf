//! Finding NVIDIA's driver and the toolkit's maths library, and saying what is wrong with either.

use std::env;
use std::path::{Path, PathBuf};

use burn::tensor::{Device, DeviceType};
use cudarc::driver::sys::{CUresult, is_culib_present};

/// The one file of the toolkit that is needed. Kernels that call `exp` or `tanh` are linked with it.
const LIBDEVICE: &str = "nvvm/libdevice/libdevice.10.bc";

pub fn open(name: &str) -> Result<Device, String> {
    start_driver()?;
    let device = super::gpu::listed(name, DeviceType::Cuda)?;
    let toolkit = find_toolkit()?;
    if env::var_os("CUDA_PATH").is_none_or(|set| set != toolkit) {
        // SAFETY: Rust's own reads of the environment take the same lock as this write. C code that reads it runs
        // only within calls that we or CubeCL make, and no device is at work while the first one is opened.
        unsafe { env::set_var("CUDA_PATH", toolkit) };
    }
    Ok(device)
}

fn start_driver() -> Result<(), String> {
    // SAFETY: this only tries to load the library.
    if !unsafe { is_culib_present() } {
        return Err("no driver is installed: libcuda was not found".into());
    }
    cudarc::driver::result::init().map_err(|error| match error.0 {
        CUresult::CUDA_ERROR_STUB_LIBRARY => format!(
            "{} is the toolkit's stub, and hides the driver's library; take its folder out of LD_LIBRARY_PATH",
            loaded_library().unwrap_or("the libcuda that was loaded".into())
        ),
        CUresult::CUDA_ERROR_NO_DEVICE => "the driver shows this process no GPU; see CUDA_VISIBLE_DEVICES".into(),
        other => format!("the driver does not start: {other:?}"),
    })
}

fn loaded_library() -> Option<String> {
    let maps = std::fs::read_to_string("/proc/self/maps").ok()?;
    let line = maps.lines().find(|line| line.contains("/libcuda.so"))?;
    Some(line[line.find('/')?..].to_owned())
}

/// CubeCL reads only `CUDA_PATH`, while cluster modules and conda name the toolkit in other ways.
fn find_toolkit() -> Result<PathBuf, String> {
    let named = ["CUDA_PATH", "CUDA_HOME", "CUDA_ROOT", "CONDA_PREFIX"].into_iter().filter_map(env::var_os);
    let search_path = env::var_os("PATH").unwrap_or_default();
    let compilers = env::split_paths(&search_path).filter_map(|folder| folder.join("nvcc").canonicalize().ok());
    // An archive from `scripts/gpu/pack.py` has the file beside the folder of its binary, as a toolkit does.
    let programs = compilers.chain(env::current_exe()).filter_map(|it| it.parent()?.parent().map(Path::to_owned));
    let usual = ["/usr/local/cuda", "/opt/cuda", "/usr/lib/cuda", "/usr"].map(PathBuf::from);
    let places: Vec<PathBuf> = named.map(PathBuf::from).chain(programs).chain(usual).collect();
    places.iter().find(|place| place.join(LIBDEVICE).is_file()).cloned().ok_or_else(|| {
        let places: Vec<String> = places.iter().map(|place| place.display().to_string()).collect();
        format!("the CUDA toolkit's {LIBDEVICE} is in none of {}; set CUDA_HOME to the toolkit", places.join(", "))
    })
}
