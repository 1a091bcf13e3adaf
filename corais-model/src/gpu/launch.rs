//! What every launch needs: memory for its results, its buffers and its grid.

use burn::backend::DispatchDevice;
use burn::tensor::{DType, Device, Shape};
pub(super) use burn_cubecl::tensor::CubeTensor;
use cubecl::prelude::*;

/// The threads in a block of most kernels. Every GPU allows this many.
pub(super) const THREADS: usize = 256;

/// Burn's `cpu` back end has only as many threads in a block as the machine has cores.
pub(crate) fn can_run_kernels(device: &Device) -> bool {
    let DispatchDevice::Cube(device) = device.as_dispatch() else { return false };
    super::autodiff::is_unfused() && device.client().properties().hardware.max_units_per_cube as usize >= THREADS
}

pub(super) fn length(tensor: &CubeTensor) -> usize {
    tensor.meta.num_elements()
}

/// The length of its last axis.
pub(super) fn width(tensor: &CubeTensor) -> usize {
    tensor.meta.shape()[tensor.meta.num_dims() - 1]
}

/// An uninitialised tensor on the device of `other`. Unlike Burn's own tensors on CUDA, its rows are not padded.
pub(super) fn empty(other: &CubeTensor, shape: impl Into<Shape>) -> CubeTensor {
    let shape = shape.into();
    let handle = other.client.empty(shape.num_elements() * size_of::<f32>());
    CubeTensor::new_contiguous(other.client.clone(), other.device.clone(), shape, handle, DType::F32)
}

pub(super) fn empty_like(other: &CubeTensor) -> CubeTensor {
    empty(other, other.meta.shape().clone())
}

/// The first numbers of a contiguous tensor, in another shape.
pub(super) fn view(tensor: &CubeTensor, shape: impl Into<Shape>) -> CubeTensor {
    let (client, device) = (tensor.client.clone(), tensor.device.clone());
    CubeTensor::new_contiguous(client, device, shape.into(), tensor.handle.clone(), DType::F32)
}

/// A contiguous tensor as a kernel's argument.
pub(super) fn buffer(tensor: &CubeTensor) -> BufferArg {
    assert!(tensor.is_contiguous() && tensor.dtype == DType::F32, "our kernels take contiguous 32-bit floats");
    // SAFETY: a contiguous tensor's memory holds this many numbers.
    unsafe { BufferArg::from_raw_parts(tensor.handle.clone(), length(tensor)) }
}

/// At least `count` blocks. A count over the device's limit is spread over several axes, which can add a few.
pub(super) fn blocks(on: &CubeTensor, count: usize) -> CubeCount {
    cubecl::calculate_cube_count_elemwise(&on.client, count, CubeDim::new_1d(1))
}

/// Enough blocks of [`THREADS`] to give each of `count` numbers a thread.
pub(super) fn thread_for_each(on: &CubeTensor, count: usize) -> CubeCount {
    blocks(on, count.div_ceil(THREADS))
}

pub(super) fn block_size() -> CubeDim {
    CubeDim::new_1d(THREADS as u32)
}
