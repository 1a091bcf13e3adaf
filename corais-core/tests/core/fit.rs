use super::*;

#[test]
fn exact_polynomials_are_recovered_in_any_units() {
    for unit in [1e-6, 1.0, 1e6] {
        let truth = Compute::new(vec![3.0, 0.5 / unit, 0.02 / unit / unit]).unwrap();
        let points: Vec<_> = (1..30).map(|size| f64::from(size) * unit).map(|size| (size, truth.time(size))).collect();
        let fit = fit_compute(&points, 2).unwrap();
        fit.compute
            .coefficients()
            .iter()
            .zip(truth.coefficients())
            .for_each(|(found, wanted)| assert_close(*found, *wanted, 1e-8));
        assert_close(fit.r_squared, 1.0, 1e-12);
    }
}

/// The conditions of Karush, Kuhn and Tucker, which only the best non-negative fit meets.
#[test]
fn no_coefficient_can_move_and_lower_the_error() {
    let mut rng = Seed::new(1).rng();
    let mut clamped = 0;
    for case in 0..300 {
        let (a, b) = (rng.between([0.0, 1.0]), rng.between([-0.5, 2.0]));
        let points: Vec<_> = (0..25)
            .map(|_| (rng.unit(), rng.unit()))
            .map(|(x, noise)| (x, (a + b * x * x + 0.2 * noise).max(0.0)))
            .collect();
        let compute = fit_compute(&points, 1 + case % 4).unwrap().compute;
        for (coefficient, power) in compute.coefficients().iter().zip(0..) {
            let slope: f64 = points.iter().map(|(x, y)| (compute.time(*x) - y) * x.powi(power)).sum();
            assert!(slope > -1e-8 && (*coefficient == 0.0 || slope < 1e-8), "{compute:?}");
            clamped += usize::from(*coefficient == 0.0);
        }
    }
    assert!(clamped > 100);
}

#[test]
fn too_few_sizes_are_refused() {
    assert!(fit_compute(&[(1.0, 1.0), (1.0, 2.0)], 1).unwrap_err().to_string().contains("different sizes"));
}
