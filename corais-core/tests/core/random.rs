//! Stored results depend on every draw, so `rand` must keep giving the values that were released.

use super::*;

#[test]
fn each_draw_is_the_released_function_of_the_bits() {
    let mut rng = Seed::new(1).rng();
    let mut twin = rng.clone();
    let unit = |bits: u64| (bits >> 11) as f64 / (1u64 << 53) as f64;
    for round in 0..300_000_usize {
        assert_eq!(rng.unit(), unit(twin.bits()));

        let count = [0, 1, 2, 7, 100, 15_000, 1_000_000][round % 7];
        assert_eq!(rng.below(count), ((u128::from(twin.bits()) * count as u128) >> 64) as usize);

        let weights = &[0.0, 0.3, 1e-3, 0.0, 7.0 / (1 + round % 50) as f64, 0.0][..1 + round % 6];
        let mut left = unit(twin.bits()) * weights.iter().sum::<f64>();
        let passed = weights.iter().position(|weight| {
            left -= weight;
            left < 0.0
        });
        assert_eq!(rng.weighted(weights), passed.unwrap_or(0));
    }
}
