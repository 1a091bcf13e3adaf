//! Choosing a device by name, and moving numbers to and from it.

#[cfg(feature = "cuda")]
mod cuda;
#[cfg(feature = "gpu")]
mod gpu;
#[cfg(any(feature = "gpu", test))]
mod probe;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use burn::tensor::{Device, Tensor, TensorData};
use corais_core::{Error, Result, require, unknown_name};

use crate::layers::Kernels;

/// The version of Burn that is built in.
pub const BURN_VERSION: &str = "0.22.1";

const BACKENDS: [(&str, bool, &str); 9] = [
    ("flex", true, "the CPU, with fused kernels behind our layers"),
    ("flex:stock", true, "the CPU, with Burn's own kernels only"),
    ("ndarray", cfg!(feature = "ndarray"), "the CPU, through ndarray"),
    ("cuda", cfg!(feature = "cuda"), "an NVIDIA GPU; `cuda:1` is the second, and `cuda:stock` has only Burn's kernels"),
    ("wgpu", cfg!(feature = "wgpu"), "any GPU; `wgpu:1` is the second, `wgpu:cpu` a software driver"),
    ("vulkan", cfg!(feature = "vulkan"), "a GPU through SPIR-V, chosen as for wgpu"),
    ("metal", cfg!(feature = "metal"), "an Apple GPU, chosen as for wgpu"),
    ("rocm", cfg!(feature = "rocm"), "an AMD GPU; `rocm:1` is the second"),
    ("cpu", cfg!(feature = "cpu"), "the CPU, through the compiler of `cuda`; for checks, as `flex` is faster"),
];

/// A device that is known to work.
#[derive(Clone, Debug)]
pub struct Backend {
    name: String,
    device: Device,
    kernels: Kernels,
    transfers: Arc<AtomicUsize>,
    /// Held during a decision, on a back end that compiles kernels.
    turn: Option<Arc<Mutex<()>>>,
}

impl Default for Backend {
    fn default() -> Self {
        Self {
            name: "flex".into(),
            device: Device::flex(),
            kernels: Kernels::Fused,
            transfers: Arc::default(),
            turn: None,
        }
    }
}

impl Backend {
    /// Every back end: its name, whether this build has it, and what it is.
    pub fn all() -> impl Iterator<Item = (&'static str, bool, &'static str)> {
        BACKENDS.into_iter()
    }

    /// Checks that a name's back end is in this build, without touching a device, and gives that back end.
    #[doc(hidden)]
    pub fn family_of(name: &str) -> Result<&'static str> {
        let (family, option) = split(name);
        let is_known = |known: &str| match option {
            None => true,
            Some("stock") => known == "flex" || Self::is_gpu(known),
            Some("cpu") => ["wgpu", "vulkan", "metal"].contains(&known),
            Some(index) => Self::is_gpu(known) && index.parse::<usize>().is_ok(),
        };
        let found = Self::all().find(|backend| backend.0 == family && is_known(backend.0));
        let (family, compiled, _) =
            found.ok_or_else(|| unknown_name("back end", name.trim(), Self::all().map(|backend| backend.0)))?;
        require!(
            compiled,
            "the `{family}` back end is not in this build; rebuild with `cargo build --release --features {family}`, or use `flex`"
        );
        Ok(family)
    }

    /// Whether a name stands for a real GPU.
    #[doc(hidden)]
    pub fn is_gpu(name: &str) -> bool {
        !matches!(split(name), ("flex" | "ndarray" | "cpu", _) | (_, Some("cpu")))
    }

    /// Whether a name stands for a GPU, or for the same kernels on a CPU.
    #[doc(hidden)]
    pub fn compiles_kernels(name: &str) -> bool {
        !matches!(split(name).0, "flex" | "ndarray")
    }

    /// Opens a device such as `flex` or `cuda:1`.
    pub fn open(name: &str) -> Result<Self> {
        let name = name.trim();
        require!(!name.contains(','), "only training can use several devices; give one of `{name}`");
        let device = match Self::family_of(name)? {
            #[cfg(feature = "ndarray")]
            #[allow(deprecated)]
            "ndarray" => Device::ndarray(),
            #[cfg(feature = "cuda")]
            "cuda" => gpu::open(name, || cuda::open(name))?,
            #[cfg(feature = "rocm")]
            "rocm" => gpu::open(name, || gpu::listed(name, burn::tensor::DeviceType::Rocm))?,
            #[cfg(feature = "wgpu")]
            "wgpu" => gpu::open(name, || Ok(Device::wgpu(gpu::kind(name))))?,
            #[cfg(feature = "vulkan")]
            "vulkan" => gpu::open(name, || Ok(Device::vulkan(gpu::kind(name))))?,
            #[cfg(feature = "metal")]
            "metal" => gpu::open(name, || Ok(Device::metal(gpu::kind(name))))?,
            #[cfg(feature = "cpu")]
            "cpu" => gpu::open(name, || Ok(Device::cpu()))?,
            _ => Device::flex(),
        };
        let kernels = match split(name) {
            (_, Some("stock")) => Kernels::Plain,
            ("flex", _) => Kernels::Fused,
            #[cfg(feature = "gpu")]
            _ if crate::gpu::can_run_kernels(&device) => Kernels::Gpu,
            _ => Kernels::Plain,
        };
        Ok(Self {
            name: name.to_owned(),
            device,
            kernels,
            transfers: Arc::default(),
            turn: Self::compiles_kernels(name).then(Arc::default),
        })
    }

    /// Opens each device of a list such as `cuda:0,cuda:1`.
    pub fn open_list(names: &str) -> Result<Vec<Self>> {
        names.split(',').map(Self::open).collect()
    }

    /// The name that it was opened by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Burn's handle for it.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// The device as its driver names it, and what its kernels are compiled to.
    #[doc(hidden)]
    pub fn description(&self) -> Option<String> {
        #[cfg(feature = "gpu")]
        return gpu::description(&self.device, self.kernels.is_gpu());
        #[cfg(not(feature = "gpu"))]
        None
    }

    /// How many copies between host and device have been made so far.
    pub fn transfers(&self) -> usize {
        self.transfers.load(Ordering::Relaxed)
    }

    /// Copies numbers to the device.
    pub fn upload<const D: usize>(&self, values: Vec<f32>, shape: [usize; D]) -> Tensor<D> {
        self.transfers.fetch_add(1, Ordering::Relaxed);
        Tensor::from_data(TensorData::new(values, shape), &self.device)
    }

    /// Copies a tensor to the host.
    pub fn read<const D: usize>(&self, tensor: Tensor<D>) -> Result<Vec<f32>> {
        self.transfers.fetch_add(1, Ordering::Relaxed);
        let data = tensor.try_into_data().map_err(|error| self.failure(&error.to_string()))?;
        data.try_into_vec_as().map_err(|error| self.failure(&error.to_string()))
    }

    /// A device reports a failed allocation at the next read of anything that depends on it, and only as text.
    fn failure(&self, reason: &str) -> Error {
        let name = &self.name;
        match reason.lines().find(|line| line.contains("out of device memory") || line.contains("n't allocate")) {
            Some(line) => Error::input(format!(
                "`{name}` has too little memory for this ({}). In training, lower train.batch_size or the instances' \
                 size, or add devices; for a decision, use `--backend flex`",
                line.trim()
            )),
            None => Error::failed(format!("the `{name}` device failed: {reason}")),
        }
    }

    /// Runs a forward pass and reads its result. On a GPU one runs at a time, so that more threads need no more memory.
    pub(crate) fn infer<const D: usize>(&self, pass: impl FnOnce() -> Result<Tensor<D>>) -> Result<Vec<f32>> {
        let _turn = self.turn.as_ref().map(|turn| turn.lock().unwrap_or_else(PoisonError::into_inner));
        self.read(pass()?)
    }

    /// Brings a vector here from another back end.
    #[doc(hidden)]
    pub fn take(&self, tensor: Tensor<1>, from: &Self) -> Result<Tensor<1>> {
        let shape = tensor.dims();
        Ok(if from.device == self.device { tensor } else { self.upload(from.read(tensor)?, shape) })
    }

    /// The vectors one after another.
    pub(crate) fn join(&self, vectors: Vec<Tensor<1>>) -> Tensor<1> {
        #[cfg(feature = "gpu")]
        if self.kernels.is_gpu() {
            return crate::gpu::join(vectors);
        }
        Tensor::cat(vectors, 0)
    }

    /// A vector's Euclidean length, summed in the same order every time.
    #[doc(hidden)]
    pub fn length_of(&self, vector: Tensor<1>) -> Result<f64> {
        let squares = match () {
            #[cfg(feature = "gpu")]
            () if crate::gpu::can_run_kernels(&self.device) => crate::gpu::sum_of_squares(vector),
            () => vector.square().sum(),
        };
        Ok(f64::from(self.read(squares)?[0]).sqrt())
    }

    /// Whether one pass can take several shards, with batch statistics for each.
    #[doc(hidden)]
    pub fn joins_shards(&self) -> bool {
        self.kernels.is_gpu()
    }

    pub(crate) fn kernels(&self) -> Kernels {
        self.kernels
    }
}

fn split(name: &str) -> (&str, Option<&str>) {
    name.trim().split_once(':').map_or((name.trim(), None), |(family, option)| (family, Some(option)))
}
