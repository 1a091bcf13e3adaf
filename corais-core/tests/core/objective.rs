use super::*;

/// The formula as it is written down, with no sharing of code.
fn plain_times(instance: &Instance, assignment: &[usize]) -> Vec<f64> {
    let apart = |a: usize, b: usize| {
        let [a, b] = [a, b].map(|site| instance.positions()[site]);
        instance.transfer_cost() * (a[0] - b[0]).hypot(a[1] - b[1])
    };
    let time = |(q, edge): (usize, &Edge)| {
        let [mut local, mut inbound, mut arrival, local_return, mut back] = edge.workload.values();
        for (request, _) in instance.requests().iter().zip(assignment).filter(|pair| *pair.1 == q) {
            let terms =
                edge.compute.coefficients().iter().zip(0..).map(|(factor, power)| factor * request.input.powi(power));
            *(if request.source == q { &mut local } else { &mut inbound }) +=
                terms.sum::<f64>() / f64::from(edge.replicas);
            arrival = arrival.max(request.input * apart(request.source, q));
            back = back.max(request.output * apart(q, request.destination));
        }
        local.max(arrival) + (inbound + back).max(local_return)
    };
    instance.edges().iter().enumerate().map(time).collect()
}

#[test]
fn the_objective_agrees_with_its_plain_twin() {
    let mut rng = Seed::new(1).rng();
    for instance in (0..300).map(small) {
        let assignment: Vec<usize> = instance.requests().iter().map(|_| rng.below(instance.edges().len())).collect();
        for (found, wanted) in
            edge_times(&instance, &assignment).unwrap().into_iter().zip(plain_times(&instance, &assignment))
        {
            assert_close(found, wanted, 1e-12);
        }
    }
}

#[test]
fn the_objective_agrees_with_the_stored_answers() {
    for (instance, answer) in ["tiny", "calibrated-10-5-100", "busy-10-5-200"].into_iter().flat_map(cases) {
        let index = |id: &Value| instance.edges().iter().position(|edge| *id == edge.id).unwrap();
        let assignment: Vec<usize> = answer["assignment"].as_array().unwrap().iter().map(index).collect();
        for (edge, time) in edge_times(&instance, &assignment).unwrap().into_iter().enumerate() {
            assert_close(time, answer["edge_times"][edge].as_f64().unwrap(), 1e-9);
        }
        assert_close(solve("local", &instance).makespan.unwrap(), answer["local_makespan"].as_f64().unwrap(), 1e-9);
    }
}

#[test]
fn enumeration_finds_the_stored_optima() {
    for (instance, answer) in cases("tiny") {
        assert_close(optimum(&instance), answer["makespan"].as_f64().unwrap(), 1e-9);
    }
}

#[test]
fn an_assignment_that_does_not_fit_is_refused() {
    let instance = generate(Preset::Busy, [3, 2, 2], 0);
    assert!(makespan(&instance, &[0]).is_err() && makespan(&instance, &[0, 2]).is_err());
}
