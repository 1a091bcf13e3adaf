//! The fields of one instance, as flat lists of numbers.

use corais_core::{Edge, Instance, Request, Result, lower_bound, unknown_name};

/// A field's shape for one instance, and its values in row-major order.
pub type Field = (Vec<usize>, Vec<f64>);

/// `degree` is the number of coefficients that every compute function is padded to. An attribute is named as
/// `request.NAME` or `edge.NAME`, and is NaN where it is not given.
pub fn field(instance: &Instance, name: &str, degree: usize) -> Result<Field> {
    let (edges, requests) = (instance.edges(), instance.requests());
    let single = |value: f64| (Vec::new(), vec![value]);
    let of_edges = |value: &dyn Fn(&Edge) -> f64| (vec![edges.len()], edges.iter().map(value).collect());
    let of_requests = |value: &dyn Fn(&Request) -> f64| (vec![requests.len()], requests.iter().map(value).collect());
    let table = |[rows, columns]: [usize; 2], value: &dyn Fn(usize, usize) -> f64| {
        (vec![rows, columns], (0..rows * columns).map(|cell| value(cell / columns, cell % columns)).collect())
    };
    let pairs = [requests.len(), edges.len()];
    let unless_forbidden = |value: fn(&Instance, usize, usize) -> f64| {
        table(pairs, &|request, edge| match instance.allows(request, edge) {
            true => value(instance, request, edge),
            false => f64::INFINITY,
        })
    };
    Ok(match name.split_once('.').unwrap_or((name, "")) {
        ("transfer_cost", _) => single(instance.transfer_cost()),
        ("transfer_energy", _) => single(instance.transfer_energy()),
        ("lower_bound", _) => single(lower_bound(instance)),
        ("positions", _) => table([instance.positions().len(), 2], &|site, axis| instance.positions()[site][axis]),
        ("replicas", _) => of_edges(&|edge| edge.replicas.into()),
        ("power", _) => of_edges(&|edge| edge.power),
        ("compute", _) => table([edges.len(), degree], &|edge, power| {
            edges[edge].compute.coefficients().get(power).copied().unwrap_or(0.0)
        }),
        ("workload", _) => table([edges.len(), 5], &|edge, time| edges[edge].workload.values()[time]),
        ("source", _) => of_requests(&|request| request.source as f64),
        ("destination", _) => of_requests(&|request| request.destination as f64),
        ("input", _) => of_requests(&|request| request.input),
        ("output", _) => of_requests(&|request| request.output),
        ("work", _) => of_requests(&Request::work),
        ("deadline", _) => of_requests(&|request| request.deadline().unwrap_or(f64::INFINITY)),
        ("weight", _) => of_requests(&Request::weight),
        ("times", _) => unless_forbidden(Instance::time),
        ("energy", _) => unless_forbidden(Instance::energy),
        ("input_transfer", _) => table(pairs, &|request, edge| instance.cost(request, edge).arrival),
        ("result_transfer", _) => table(pairs, &|request, edge| instance.cost(request, edge).delivery),
        ("edge", own) => of_edges(&|edge| edge.attributes.get(own).unwrap_or(f64::NAN)),
        ("request", own) => {
            let value = |request: usize| instance.attributes(request).get(own).unwrap_or(f64::NAN);
            (vec![requests.len()], (0..requests.len()).map(value).collect())
        }
        _ => return Err(unknown_name("field", name, [])),
    })
}
