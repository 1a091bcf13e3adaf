//! The same network on the fused CPU kernels. Tests hold it to the Burn modules beside it.

use super::config::CoraisConfig;
use super::{edge_encoder, request_encoder};
use crate::Problem;
use crate::cpu::{Tape, Value};

/// Values are `[instances * items, width]`; the result is `[instances * requests, edges]`.
pub(super) fn logits(
    config: &CoraisConfig,
    [edges_attend, requests_attend]: [bool; 2],
    tape: &Tape,
    problems: &[Problem],
) -> Value {
    let (instances, derived) = (problems.len(), config.derived_features);
    let encode = |name: &str, features: Value, layers: usize, attends: bool| {
        (0..layers).fold(tape.linear(&format!("{name}.embed"), &features), |items, index| {
            let part = |part: &str| format!("{name}.{index}.{part}");
            let gathered = if attends {
                let spread = tape.linear(&part("align_in"), &items);
                tape.attend(&spread, &spread, config.width, config.heads, instances)
            } else {
                tape.linear_relu(&part("align_in"), &items)
            };
            let items = tape.norm_of_sum(
                &part("align_norm"),
                config.norm,
                instances,
                &items,
                &tape.linear(&part("align_out"), &gathered),
            );
            let hidden = tape.linear(&part("hidden_out"), &tape.linear_relu(&part("hidden_in"), &items));
            tape.norm_of_sum(&part("hidden_norm"), config.norm, instances, &items, &hidden)
        })
    };
    let edges = tape.constant(&edge_encoder::features(problems, derived), edge_encoder::inputs(derived));
    let edges = encode("edges", edges, config.edge_layers, edges_attend);
    let requests = tape.constant(&request_encoder::features(problems, derived), request_encoder::inputs(derived));
    let requests = encode("requests", requests, config.request_layers, requests_attend);

    let owners = |items: &Value| (0..items.rows()).map(|row| (row / (items.rows() / instances)) as u32).collect();
    let lowest = tape.constant(&vec![f32::MIN; instances * config.width], config.width);
    let pooled = |items: &Value| tape.select(&tape.max_into(&lowest, &owners(items), items), &owners(&edges));
    let queries = tape.linear("context.query", &tape.concat(&[&pooled(&edges), &pooled(&requests), &edges]));
    let context =
        tape.attend(&queries, &tape.linear("context.key_value", &requests), config.width, config.heads, instances);

    let context = tape.linear("head.edge", &tape.linear("context.combine", &context));
    // The requests' projection moves to the other side of the dot product, where there are fewer rows.
    let matches = tape.dot_rows(&requests, &tape.linear_transposed("head.request", &context), instances);
    tape.tanh(&matches, (config.width as f32).sqrt().recip(), config.clip as f32)
}
