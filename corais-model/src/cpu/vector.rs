//! Loops that the compiler turns into vector instructions.

/// Compiles a block once for each instruction set, and runs the best that this CPU has.
macro_rules! vectorized {
    ($body:expr) => {
        $crate::cpu::vector::dispatch(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorized;

/// The `FnOnce` bound matters: any other closure is called through a shim that is not inlined, and
/// so is compiled for the oldest instruction set only.
#[inline(always)]
pub(crate) fn dispatch<R>(body: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(body)
}

/// Asks for a cache line. It reads nothing, so any address will do.
#[inline(always)]
pub(super) fn prefetch(_address: *const f32) {
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast())
    }
}

/// Reductions keep this many partial results, since floating-point order may not be changed for us.
pub(crate) const LANES: usize = 8;

/// Adding this pushes the fraction out of the mantissa, and leaves the integer in its low bits.
const ROUND: f32 = 12_582_912.0 + 127.0;
/// A polynomial for e to a power within half of ln 2, lowest power first.
const EXP_SERIES: [f32; 6] = [1.0, 0.999_999_7, 0.499_991_5, 0.166_676_52, 0.041_897_82, 0.008_289_29];

/// e to the power `x <= 0`, to about one part in a million. Exactly 0 below -60, which keeps slow
/// subnormal numbers out of later products.
#[inline(always)]
pub(crate) fn exp(x: f32) -> f32 {
    let shifted = x * std::f32::consts::LOG2_E + ROUND;
    let r = x - (shifted - ROUND) * std::f32::consts::LN_2;
    let square = r * r;
    let [a, b, c, d, e, f] = EXP_SERIES;
    let series = (a + r * b) + square * ((c + r * d) + square * (e + r * f));
    if x < -60.0 { 0.0 } else { series * f32::from_bits(shifted.to_bits() << 23) }
}

/// Two to the power `x <= 0`. It stops falling at -50, which keeps slow subnormal numbers out of later products.
#[inline(always)]
pub(crate) fn exp2<S: pulp::Simd>(simd: S, x: S::f32s) -> S::f32s {
    let x = simd.max_f32s(simd.splat_f32s(-50.0), x);
    let round = simd.splat_f32s(ROUND);
    let shifted = simd.add_f32s(x, round);
    let rest = simd.mul_f32s(simd.sub_f32s(x, simd.sub_f32s(shifted, round)), simd.splat_f32s(std::f32::consts::LN_2));
    let mut series = simd.splat_f32s(EXP_SERIES[5]);
    for coefficient in EXP_SERIES[..5].iter().rev() {
        series = simd.mul_add_e_f32s(series, rest, simd.splat_f32s(*coefficient));
    }
    let whole = simd.wrapping_dyn_shl_u32s(simd.transmute_u32s_f32s(shifted), simd.splat_u32s(23));
    simd.mul_f32s(series, simd.transmute_f32s_u32s(whole))
}

#[inline(always)]
pub(crate) fn tanh(x: f32) -> f32 {
    let e = exp(-2.0 * x.abs());
    ((1.0 - e) / (1.0 + e)).copysign(x)
}

/// Replaces positive, ordinary numbers by their natural logarithms, to about one part in a million.
pub(crate) fn ln_in_place(values: &mut [f32]) {
    vectorized!(for value in values {
        // The mantissa is brought between the root of a half and the root of two, where the series is short.
        let power = (value.to_bits() as i32 - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
        let mantissa = f32::from_bits((value.to_bits() as i32 - (power << 23)) as u32);
        let x = (mantissa - 1.0) / (mantissa + 1.0);
        let square = x * x;
        *value = power as f32 * std::f32::consts::LN_2
            + x * (2.0 + square * (2.0 / 3.0 + square * (0.4 + square * (2.0 / 7.0))));
    })
}

#[inline(always)]
pub(crate) fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(crate) fn largest(values: &[f32]) -> f32 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let lanes = chunks
        .iter()
        .fold([f32::MIN; LANES], |most, chunk| std::array::from_fn(|lane| larger(chunk[lane], most[lane])));
    lanes.iter().chain(rest).fold(f32::MIN, |most, value| larger(*value, most))
}

#[inline(always)]
pub(crate) fn sum(values: &[f32]) -> f32 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let lanes = chunks.iter().fold([0.0; LANES], |sum, chunk| std::array::from_fn(|lane| sum[lane] + chunk[lane]));
    lanes.iter().chain(rest).sum()
}

#[inline(always)]
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let (a, a_rest) = a.as_chunks::<LANES>();
    let (b, b_rest) = b.as_chunks::<LANES>();
    let lanes =
        a.iter().zip(b).fold([0.0; LANES], |sum, (a, b)| std::array::from_fn(|lane| sum[lane] + a[lane] * b[lane]));
    lanes.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

#[inline(always)]
pub(crate) fn add_to(total: &mut [f32], part: &[f32]) {
    total.iter_mut().zip(part).for_each(|(total, part)| *total += part);
}

/// Replaces each row by its softmax.
pub fn softmax_rows(values: &mut [f32], columns: usize) {
    vectorized!({
        for row in values.chunks_mut(columns) {
            let most = if columns < LANES { row.iter().copied().fold(f32::MIN, larger) } else { largest(row) };
            row.iter_mut().for_each(|value| *value -= most);
        }
        values.iter_mut().for_each(|value| *value = exp(*value));
        for row in values.chunks_mut(columns) {
            let scale = if columns < LANES { row.iter().sum() } else { sum(row) }.recip();
            row.iter_mut().for_each(|value| *value *= scale);
        }
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn exp_ln_and_tanh_agree_with_the_standard_library() {
        for x in (0..6000).map(|step| step as f32 * -0.01) {
            assert!((super::exp(x) / x.exp() - 1.0).abs() < 5e-6, "{x}");
            let mut powers = [x.exp(), (-x).exp()];
            super::ln_in_place(&mut powers);
            assert!((powers[0] - x).abs() + (powers[1] + x).abs() < 2e-5, "{x}");
            assert!((super::tanh(-x) + x.tanh()).abs() < 1e-6, "{x}");
        }
        assert_eq!(super::exp(f32::NEG_INFINITY), 0.0);
        assert!(super::exp(f32::NAN).is_nan());
    }
}
