//! Measured distances, which need be neither symmetric nor metric.

use corais_core::io::{DistanceSource, read_instances};
use serde_json::json;

use super::*;

fn read(document: &Value) -> Result<Instance> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("it.json"), document.to_string()).unwrap();
    Instance::read_all(folder.path().join("it.json")).map(|mut all| all.remove(0))
}

/// Three edges and one site outside, without positions.
fn measured(seed: u64) -> Value {
    let mut rng = Seed::new(seed).rng();
    let ids = ["a", "b", "c", "x"];
    let mut row =
        |from: &str| ids.iter().filter(|to| **to != from).map(|to| (*to, 3.0 * rng.unit().powi(3))).collect::<Value>();
    let distances: Value = ids.iter().map(|from| (*from, row(from))).collect();
    let edges: Vec<Value> = ids[..3]
        .iter()
        .map(|id| json!({"id": id, "replicas": 1 + rng.below(2), "compute": [0.1, 0.2 + rng.unit()]}))
        .collect();
    let request = |_| json!({"source": ids[rng.below(3)], "destination": ids[rng.below(4)], "input": rng.unit(), "output": rng.unit()});
    json!({"transfer_cost": 0.7, "edges": edges, "outside": [{"id": "x"}], "requests": (0..6).map(request).collect::<Vec<_>>(), "distances": distances})
}

/// The manual's formula, straight from the document.
fn by_hand(document: &Value, assignment: &[usize]) -> f64 {
    let number = |value: &Value| value.as_f64().unwrap_or(0.0);
    let far =
        |from: &Value, to: &Value| 0.7 * number(&document["distances"][from.as_str().unwrap()][to.as_str().unwrap()]);
    let finish = |index: usize| {
        let edge = &document["edges"][index];
        let mut terms = [0.0_f64; 4];
        for (request, _) in
            document["requests"].as_array().unwrap().iter().zip(assignment).filter(|pair| *pair.1 == index)
        {
            let (input, output) = (number(&request["input"]), number(&request["output"]));
            terms[usize::from(request["source"] != edge["id"])] +=
                (0.1 + number(&edge["compute"][1]) * input) / number(&edge["replicas"]);
            terms[2] = terms[2].max(input * far(&request["source"], &edge["id"]));
            terms[3] = terms[3].max(output * far(&edge["id"], &request["destination"]));
        }
        terms[0].max(terms[2]) + terms[1] + terms[3]
    };
    (0..3).map(finish).fold(0.0, f64::max)
}

#[test]
fn the_objective_the_bound_and_the_solvers_agree_with_enumeration() {
    for seed in 0..25 {
        let document = measured(seed);
        let assignment = |code: usize| (0..6).map(|at| code / 3usize.pow(at) % 3).collect::<Vec<_>>();
        let instance = read(&document).unwrap();
        let best = (0..729).map(|code| by_hand(&document, &assignment(code))).fold(f64::INFINITY, f64::min);
        assert_close(optimum(&instance), best, 1e-12);
        assert!(lower_bound(&instance) <= best * (1.0 + 1e-9));
        for method in ["milp:20s", "search:50000"] {
            assert_close(solve(method, &instance).makespan.unwrap(), best, 1e-6);
        }
        let again = read(&serde_json::from_str(&instance.to_json()).unwrap()).unwrap();
        assert!(again.hash() == instance.hash() && optimum(&again) == optimum(&instance));
    }
}

#[test]
fn a_pair_holds_both_ways_falls_back_on_positions_or_is_an_error() {
    let edge = |id: &str, x: f64| json!({"id": id, "position": [x, 0], "replicas": 1, "compute": [0, 1]});
    let mut document = json!({"transfer_cost": 1, "edges": [edge("a", 0.0), edge("b", 1.0), edge("c", 5.0)],
        "requests": [{"source": "a", "input": 1}], "distances": {"a": {"b": 9}}});
    let instance = read(&document).unwrap();
    assert_eq!([(0, 1), (1, 0), (0, 2), (1, 1)].map(|(from, to)| instance.distance(from, to)), [9.0, 9.0, 5.0, 0.0]);
    assert!(instance.map().warning().unwrap().contains("`a` to `c`"));
    document["edges"][2].as_object_mut().unwrap().remove("position");
    assert!(read(&document).unwrap_err().to_string().contains("`c`"));
}

#[test]
fn the_embedding_of_a_flat_matrix_has_its_distances() {
    let mut document = measured(1);
    let mut rng = Seed::new(2).rng();
    let ids = ["a", "b", "c", "x"];
    let points = ids.map(|_| [rng.unit(), rng.unit()]);
    let pairs = || (0..4).flat_map(|from| (0..4).map(move |to| (from, to)));
    pairs()
        .for_each(|(from, to)| document["distances"][ids[from]][ids[to]] = distance(points[from], points[to]).into());
    let instance = read(&document).unwrap();
    for (from, to) in pairs() {
        assert_close(
            distance(instance.positions()[from], instance.positions()[to]),
            distance(points[from], points[to]),
            1e-3,
        );
    }
}

#[test]
fn a_matrix_file_runs_from_its_rows_to_its_columns_and_damage_never_panics() {
    let folder = tempfile::tempdir().unwrap();
    let mut document = measured(3);
    let mut rng = Seed::new(4).rng();
    let instance = folder.path().join("it.json");
    let matrix = folder.path().join("matrix.csv");
    document.as_object_mut().unwrap().remove("distances");
    std::fs::write(&instance, document.to_string()).unwrap();
    let with = |text: &str| {
        std::fs::write(&matrix, text).unwrap();
        let distances = DistanceSource::File(matrix.clone()).open(&mut Vec::new())?;
        read_instances(
            &instance,
            corais_core::io::Matrices { distances: Some(&distances), times: None },
            &mut Vec::new(),
        )
    };
    let text = "from;x;c;b;a\r\na;1;2,5;3;0\r\nb;4;5;0;6\r\nc;7;0;8;\r\nx;0;9;10;11\r\n";
    let found = with(text).unwrap().remove(0);
    assert_eq!([(0, 1), (1, 0), (2, 0), (0, 3)].map(|(from, to)| found.distance(from, to)), [3.0, 6.0, 2.5, 1.0]);
    let refused = (0..400).filter_map(|_| with(&mangle(text, &mut rng)).err()).count();
    assert!((50..400).contains(&refused));
}
