//! Multi-head attention.

use burn::tensor::Tensor;
use burn::tensor::module::attention;

/// Attention of `queries` over items whose keys and values lie side by side.
///
/// Burn's `attention` works in tiles at inference, so memory does not grow with items squared.
///
/// # Shapes
/// - queries, output: `[instances, queries, width]`
/// - keys_values: `[instances, items, 2 * width]`
pub(super) fn attend(queries: Tensor<3>, keys_values: Tensor<3>, heads: usize) -> Tensor<3> {
    let [instances, count, width] = queries.dims();
    let split = |tensor: Tensor<3>| {
        let items = tensor.dims()[1];
        tensor.reshape([instances, items, heads, width / heads]).swap_dims(1, 2)
    };
    let (keys, values) = (keys_values.clone().narrow(2, 0, width), keys_values.narrow(2, width, width));
    attention(split(queries), split(keys), split(values), None, None, Default::default())
        .swap_dims(1, 2)
        .reshape([instances, count, width])
}
