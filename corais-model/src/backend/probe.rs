//! Whether a device that was just opened computes a layer correctly.

use burn::tensor::{Device, Tensor, TensorData};
use corais_core::Seed;

/// The edges of a `train-paper` batch. Burn picks a product's kernel by its shape, so a toy shape would try another.
const ROWS: usize = 640;
const WIDTH: usize = 256;

/// A matrix product and a hyperbolic tangent, which needs the device's maths library.
pub fn run_a_layer(device: &Device) -> Result<(), String> {
    compare_with_cpu(device, |input, weight| input.matmul(weight).tanh())
}

fn compare_with_cpu(device: &Device, layer: impl Fn(Tensor<2>, Tensor<2>) -> Tensor<2>) -> Result<(), String> {
    // Positive numbers keep every output away from 0. The weights' size keeps it where the tangent is steep.
    let mut rng = Seed::new(0).rng();
    let mut draw = |shape: [usize; 2], most: f64| {
        TensorData::new((0..shape[0] * shape[1]).map(|_| rng.between([0.0, most]) as f32).collect(), shape)
    };
    let (input, weight) = (draw([ROWS, WIDTH], 1.0), draw([WIDTH, WIDTH], 2.0 / WIDTH as f64));
    let on = |data: &TensorData, device: &Device| Tensor::<2>::from_data(data.clone(), device);
    let cpu = Device::flex();
    let wanted = on(&input, &cpu).matmul(on(&weight, &cpu)).tanh();

    // The right quotient is 1/16, since that is what the stand-in driver of `scripts/gpu` answers to every read.
    let quotients = layer(on(&input, device), on(&weight, device)) / on(&(wanted * 16.0).into_data(), device);
    let quotients = quotients.try_into_data().map_err(|error| error.to_string())?;
    let is_right = quotients.iter::<f32>().all(|quotient| (quotient * 16.0 - 1.0).abs() < 0.01);
    if is_right { Ok(()) } else { Err("a linear layer gave wrong numbers".into()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_right_product_passes() {
        let cpu = Device::flex();
        assert_eq!(run_a_layer(&cpu), Ok(()));
        let faults: [fn(Tensor<2>, Tensor<2>) -> Tensor<2>; 5] = [
            |input, _| input.zeros_like(),
            |input, _| input.full_like(0.5),
            |input, _| input.full_like(f32::NAN),
            |input, weight| input.matmul(weight.transpose()),
            |input, weight| input.narrow(1, 0, WIDTH - 8).matmul(weight.narrow(0, 0, WIDTH - 8)),
        ];
        for fault in faults {
            assert!(compare_with_cpu(&cpu, |input, weight| fault(input, weight).tanh()).is_err());
        }
    }
}
