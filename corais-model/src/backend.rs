//! Choosing a device by name. No other file names a back end.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use burn::tensor::{Device, Int, Tensor, TensorData};
use corais_core::{Error, Result, require, unknown_name};

const BACKENDS: [(&str, bool, &str); 6] = [
    ("flex", true, "the CPU, with fused kernels for the built-in networks"),
    ("flex:stock", true, "the CPU, with Burn's own kernels only"),
    ("ndarray", cfg!(feature = "ndarray"), "the CPU, through ndarray"),
    ("cuda", cfg!(feature = "cuda"), "an NVIDIA GPU; `cuda:1` is the second"),
    ("wgpu", cfg!(feature = "wgpu"), "any GPU; `wgpu:1` is the second, `wgpu:cpu` a software driver"),
    ("vulkan", cfg!(feature = "vulkan"), "a GPU through SPIR-V, chosen as for wgpu"),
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

    /// Opens a device such as `flex` or `cuda:1`.
    pub fn open(name: &str) -> Result<Self> {
        let name = name.trim();
        require!(!name.contains(','), "only training can use several devices; give one of `{name}`");
        let (family, option) = name.split_once(':').map_or((name, None), |(family, option)| (family, Some(option)));
        let unknown = || unknown_name("back end", name, Self::all().map(|backend| backend.0));
        let (_, compiled, _) = Self::all().find(|backend| backend.0 == family).ok_or_else(unknown)?;
        require!(
            compiled,
            "the `{family}` back end is not in this build; rebuild with `cargo build --release --features {family}`, or use `flex`"
        );
        let device = match (family, option) {
            ("flex", None | Some("stock")) => Device::flex(),
            #[cfg(feature = "ndarray")]
            #[allow(deprecated)]
            ("ndarray", None) => Device::ndarray(),
            #[cfg(feature = "cuda")]
            ("cuda", _) => {
                let index: usize = option.unwrap_or("0").parse().map_err(|_| unknown())?;
                probe(name, || Device::enumerate(burn::tensor::DeviceType::Cuda).get(index).cloned())?
            }
            #[cfg(feature = "wgpu")]
            ("wgpu", _) => {
                gpu_kind(option).ok_or_else(unknown).and_then(|kind| probe(name, || Some(Device::wgpu(kind))))?
            }
            #[cfg(feature = "vulkan")]
            ("vulkan", _) => {
                gpu_kind(option).ok_or_else(unknown).and_then(|kind| probe(name, || Some(Device::vulkan(kind))))?
            }
            _ => return Err(unknown()),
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

    pub(crate) fn upload_indices(&self, indices: &[u32], device: &Device) -> Tensor<1, Int> {
        self.transfers.fetch_add(1, Ordering::Relaxed);
        Tensor::from_data(TensorData::new(indices.iter().map(|index| *index as i32).collect(), [indices.len()]), device)
    }

    pub(crate) fn has_fused_kernels(&self) -> bool {
        self.name == "flex"
    }
}

#[cfg(any(feature = "wgpu", feature = "vulkan"))]
fn gpu_kind(option: Option<&str>) -> Option<burn::tensor::DeviceKind> {
    use burn::tensor::DeviceKind;
    match option {
        None => Some(DeviceKind::DefaultDevice),
        Some("cpu") => Some(DeviceKind::Cpu),
        Some(index) => index.parse().ok().map(DeviceKind::DiscreteGpu),
    }
}

/// Burn panics when a device is missing, so the first use happens here, with the panic caught.
#[cfg(any(feature = "cuda", feature = "wgpu", feature = "vulkan"))]
fn probe(name: &str, open: impl FnOnce() -> Option<Device>) -> Result<Device> {
    use std::panic::{AssertUnwindSafe, catch_unwind, set_hook, take_hook};
    let hook = take_hook();
    set_hook(Box::new(|_| {}));
    let works = |device: &Device| Tensor::<1>::ones([2], device).sum().try_into_data().is_ok();
    let device = catch_unwind(AssertUnwindSafe(|| open().filter(works)));
    set_hook(hook);
    device.ok().flatten().ok_or_else(|| {
        Error::input(format!("no working device for `{name}`; check its driver and index, or use `--backend flex`"))
    })
}
