//! Choosing a device by name. No other file names a back end.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use burn::tensor::{Device, Tensor, TensorData};
use corais_core::{Error, Result, require, unknown_name};

const BACKENDS: [(&str, bool, &str); 8] = [
    ("flex", true, "the CPU, with fused kernels behind our layers"),
    ("flex:stock", true, "the CPU, with Burn's own kernels only"),
    ("ndarray", cfg!(feature = "ndarray"), "the CPU, through ndarray"),
    ("cuda", cfg!(feature = "cuda"), "an NVIDIA GPU; `cuda:1` is the second"),
    ("wgpu", cfg!(feature = "wgpu"), "any GPU; `wgpu:1` is the second, `wgpu:cpu` a software driver"),
    ("vulkan", cfg!(feature = "vulkan"), "a GPU through SPIR-V, chosen as for wgpu"),
    ("metal", cfg!(feature = "metal"), "an Apple GPU, chosen as for wgpu"),
    ("rocm", cfg!(feature = "rocm"), "an AMD GPU; `rocm:1` is the second"),
];

/// A device that is known to work.
#[derive(Clone, Debug)]
pub struct Backend {
    name: String,
    device: Device,
    transfers: Arc<AtomicUsize>,
}

impl Default for Backend {
    fn default() -> Self {
        Self { name: "flex".into(), device: Device::flex(), transfers: Arc::default() }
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
            Some("stock") => known == "flex",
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
        !matches!(split(name), ("flex" | "ndarray", _) | (_, Some("cpu")))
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
            "cuda" => gpu::probe(name, || gpu::listed(name, burn::tensor::DeviceType::Cuda))?,
            #[cfg(feature = "rocm")]
            "rocm" => gpu::probe(name, || gpu::listed(name, burn::tensor::DeviceType::Rocm))?,
            #[cfg(feature = "wgpu")]
            "wgpu" => gpu::probe(name, || Ok(Device::wgpu(gpu::kind(name))))?,
            #[cfg(feature = "vulkan")]
            "vulkan" => gpu::probe(name, || Ok(Device::vulkan(gpu::kind(name))))?,
            #[cfg(feature = "metal")]
            "metal" => gpu::probe(name, || Ok(Device::metal(gpu::kind(name))))?,
            _ => Device::flex(),
        };
        Ok(Self { name: name.to_owned(), device, transfers: Arc::default() })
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
        let failed = |reason: String| Error::failed(format!("the `{}` device failed: {reason}", self.name));
        tensor
            .try_into_data()
            .map_err(|error| failed(error.to_string()))?
            .try_into_vec_as()
            .map_err(|error| failed(error.to_string()))
    }

    /// Brings a vector here from another back end.
    #[doc(hidden)]
    pub fn take(&self, tensor: Tensor<1>, from: &Self) -> Result<Tensor<1>> {
        let shape = tensor.dims();
        Ok(if from.device == self.device { tensor } else { self.upload(from.read(tensor)?, shape) })
    }

    pub(crate) fn has_fused_kernels(&self) -> bool {
        self.name == "flex"
    }
}

fn split(name: &str) -> (&str, Option<&str>) {
    name.trim().split_once(':').map_or((name.trim(), None), |(family, option)| (family, Some(option)))
}

#[cfg(feature = "gpu")]
mod gpu {
    use std::panic::{AssertUnwindSafe, catch_unwind, set_hook, take_hook};
    use std::sync::{Arc, OnceLock};

    use burn::tensor::activation::softmax;
    use burn::tensor::module::linear;
    use burn::tensor::{Device, Tensor};
    use corais_core::{Error, Result};

    #[cfg(any(feature = "wgpu", feature = "vulkan", feature = "metal"))]
    pub fn kind(name: &str) -> burn::tensor::DeviceKind {
        use burn::tensor::DeviceKind;
        match super::split(name).1 {
            None => DeviceKind::DefaultDevice,
            Some(index) => index.parse().map_or(DeviceKind::Cpu, DeviceKind::DiscreteGpu),
        }
    }

    #[cfg(any(feature = "cuda", feature = "rocm"))]
    pub fn listed(name: &str, kind: burn::tensor::DeviceType) -> Result<Device, String> {
        let (devices, index) =
            (Device::enumerate(kind), super::split(name).1.and_then(|index| index.parse().ok()).unwrap_or(0));
        devices.get(index).cloned().ok_or_else(|| format!("its driver lists {} devices", devices.len()))
    }

    /// A product and an exponential, which need the matrix kernels and the maths library.
    fn run_a_layer(device: &Device) -> Result<(), String> {
        let (input, weight) = (Tensor::<2>::ones([16, 16], device), Tensor::<2>::eye(16, device));
        let output =
            softmax(linear(input, weight, None).tanh(), 1).try_into_data().map_err(|error| error.to_string())?;
        let is_right = output.iter::<f32>().all(|value| (value * 16.0 - 1.0).abs() < 0.01);
        if is_right { Ok(()) } else { Err("a small layer gave wrong numbers".into()) }
    }

    /// Burn panics when a device is missing, perhaps on a thread of its own, so the first use happens here.
    pub fn probe(name: &str, open: impl FnOnce() -> Result<Device, String>) -> Result<Device> {
        let (hook, first_panic) = (take_hook(), Arc::new(OnceLock::new()));
        let cause = first_panic.clone();
        set_hook(Box::new(move |panic| {
            _ = cause.set(panic.payload_as_str().unwrap_or("Burn panicked").trim().to_owned())
        }));
        let device = catch_unwind(AssertUnwindSafe(|| open().and_then(|device| run_a_layer(&device).map(|()| device))));
        set_hook(hook);
        device.unwrap_or_else(|_| Err(String::new())).map_err(|error| {
            let toolkit = if name.starts_with("cuda") { ", and that CUDA_PATH names the toolkit" } else { "" };
            let cause = first_panic.get().unwrap_or(&error);
            Error::input(format!(
                "`{name}` does not work: {cause}\nCheck its driver and index{toolkit}, or use `--backend flex`"
            ))
        })
    }
}
