//! An instance as two CSV files.

use std::path::Path;

use super::instance_edges::EdgeEntry;
use super::instance_file::{InstanceFile, Matrices, RequestEntry};
use super::table::Table;
use super::time_matrix::read_times;
use crate::{At, Compute, Edge, Instance, Need, Needs, Result, Site, Workload, invalid, limits, require, unplaced};

/// Reads an instance from a file of edges and a file of requests. An edge whose `replicas` cell is
/// empty is outside the region. The texts are warnings.
pub fn read_instance_csv(
    edges: &Path,
    requests: &Path,
    transfer_cost: f64,
    Matrices { distances: matrix, times }: Matrices,
) -> Result<(Instance, Vec<String>)> {
    let mut of_edges = Table::read(edges, &["id", "replicas", "x", "y"][..if matrix.is_some() { 2 } else { 4 }])?;
    let terms = compute_columns();
    let known = ["id", "replicas", "x", "y", "power", "attributes."]
        .into_iter()
        .chain(Workload::NAMES)
        .chain(terms.iter().map(String::as_str));
    of_edges.warn_of_unread(&known.collect::<Vec<_>>());
    let mut table = Table::read(requests, &["source", "input"])?;
    let has_times = times.is_some() || !table.columns_under("times").is_empty();
    let (region, outside) = read_edges(edges, &of_edges, has_times)?;
    let positions: Vec<_> = region.iter().map(|it| it.position).chain(outside.iter().map(|it| it.position)).collect();
    if matrix.is_none() && transfer_cost > 0.0 && positions.len() > 1 && positions.iter().all(|it| *it == positions[0])
    {
        of_edges.warn("all sites lie on one spot, so transfers take no time; check `x` and `y`");
    }
    let known = ["source", "input", "destination", "output", "attributes.", "times."];
    // A request's id only matches it with a row of the times.
    let known = known.into_iter().chain(Need::ALL.map(Need::name)).chain(times.map(|_| "id"));
    table.warn_of_unread(&known.collect::<Vec<_>>());
    let requests = read_requests(&table)?;
    let mut file = InstanceFile { transfer_cost, edges: region, outside, requests, ..Default::default() };
    let mut warnings = [of_edges.warnings, table.warnings.clone()].concat();
    if let Some(times) = times {
        let names = table.optional_column("id")?.map_or(Vec::new(), |ids| ids.texts().collect());
        times.fill(&mut file, &names, &mut warnings)?;
    }
    let instance =
        file.resolve(matrix, |row| table.place(row)).at(format_args!("the instance in {}", edges.display()))?;
    Ok((instance, warnings))
}

fn read_requests(table: &Table) -> Result<Vec<RequestEntry>> {
    let source = table.column("source")?;
    let input = table.column("input")?.amounts()?;
    let destination = table.optional_column("destination")?;
    let output = table.optional_amounts("output")?;
    let mut needs = vec![Needs::default(); table.rows()];
    for need in Need::ALL {
        let values = table.optional_column(need.name())?.map_or(Ok(Vec::new()), |column| column.needs(need))?;
        needs.iter_mut().zip(values).for_each(|(needs, value)| *needs = needs.with(need, value));
    }
    let times = table.columns_under("times").into_iter().map(|(id, column)| Ok((id, read_times(&column)?)));
    let times: Vec<_> = times.collect::<Result<_>>()?;
    let entry = |(row, attributes): (usize, _)| {
        let time = |(id, times): &(&str, Vec<Option<f64>>)| {
            Some((id.to_string(), Some(times[row]?).filter(|it| it.is_finite())))
        };
        let entry = RequestEntry {
            source: source.text(row).to_owned(),
            destination: destination
                .as_ref()
                .map(|column| column.text(row))
                .filter(|id| !id.is_empty())
                .map(str::to_owned),
            input: input[row],
            output: output[row].unwrap_or(0.0),
            times: times.iter().filter_map(time).collect(),
            attributes,
            ..RequestEntry::default()
        };
        entry.with_needs(needs[row])
    };
    Ok(table.attributes(&table.columns_under("attributes"))?.into_iter().enumerate().map(entry).collect())
}

fn compute_columns() -> Vec<String> {
    (0..=limits::DEGREE).map(|power| format!("compute_{power}")).collect()
}

/// With `has_times`, an edge may lack its compute function.
fn read_edges(path: &Path, table: &Table, has_times: bool) -> Result<(Vec<EdgeEntry>, Vec<Site>)> {
    let axis = |name: &str| {
        table.optional_column(name)?.map_or(Ok(vec![None; table.rows()]), |column| column.optional_numbers())
    };
    let id = table.column("id")?;
    let x = axis("x")?;
    let y = axis("y")?;
    let replicas = table.optional_amounts("replicas")?;
    let names = compute_columns();
    let degree = names.iter().rposition(|name| !matches!(table.optional_column(name), Ok(None)));
    let Some(degree) = degree.or(has_times.then_some(0)) else {
        return Err(invalid!("{}: add the compute function as columns compute_0, compute_1, ...", path.display()));
    };
    let coefficients = names[..=degree].iter().map(|name| table.optional_amounts(name)).collect::<Result<Vec<_>>>()?;
    let workload = Workload::NAMES.iter().map(|name| table.optional_amounts(name)).collect::<Result<Vec<_>>>()?;
    let power = table.optional_amounts("power")?;
    let attributes = table.attributes(&table.columns_under("attributes"))?;

    let mut region = Vec::new();
    let mut outside = Vec::new();
    for row in 0..table.rows() {
        require!(x[row].is_some() == y[row].is_some(), "{}: one of `x` and `y` is empty; fill it in", table.place(row));
        let position = x[row].zip(y[row]).map_or(unplaced(), <[f64; 2]>::from);
        let Some(count) = replicas[row] else {
            outside.push(Site::new(id.text(row), position));
            continue;
        };
        require!(
            count.fract() == 0.0 && (1.0..=f64::from(u32::MAX)).contains(&count),
            "{}: `replicas` is {count}; give a whole number from 1, or leave it empty for an edge outside the region",
            table.place(row)
        );
        let has_compute = coefficients.iter().any(|column| column[row].is_some());
        require!(
            has_compute || has_times,
            "{}: the edge has no compute function; fill in compute_0 or compute_1",
            table.place(row)
        );
        let compute = Compute::new(coefficients.iter().map(|column| column[row].unwrap_or(0.0)).collect())?;
        let mut edge = Edge::new(id.text(row), position, count as u32, compute);
        edge.workload = Workload::from_values(std::array::from_fn(|index| workload[index][row].unwrap_or(0.0)));
        edge.power = power[row].unwrap_or(0.0);
        edge.attributes = attributes[row].clone();
        region.push(if has_compute { edge.into() } else { EdgeEntry::from(edge).without_compute() });
    }
    Ok((region, outside))
}
