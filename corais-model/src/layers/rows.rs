//! Picking rows of a matrix: a stretch of them, or for each row of another matrix that of its group.

use std::sync::{Arc, OnceLock};

use burn::backend::autodiff::checkpoint::{base::Checkpointer, strategy::NoCheckpointing};
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::{Autodiff, Backend, DispatchKindConversion, DispatchTensor, Flex};
use burn::tensor::{Device, Int, Tensor, TensorData};

/// The group of each row, such as each pair's edge.
#[derive(Clone, Debug)]
pub(crate) struct Groups(Arc<Membership>);

#[derive(Debug)]
struct Membership {
    of_row: Vec<u32>,
    count: usize,
    /// Copies on the device, for the plain operations.
    indices: OnceLock<Tensor<1, Int>>,
    members: OnceLock<Tensor<1, Int>>,
}

impl Groups {
    pub fn new(of_row: Vec<u32>, count: usize) -> Self {
        Self(Arc::new(Membership { of_row, count, indices: OnceLock::new(), members: OnceLock::new() }))
    }

    /// `count` groups of `size` rows each, one after another.
    pub fn even(count: usize, size: usize) -> Self {
        Self::new((0..count as u32).flat_map(|group| std::iter::repeat_n(group, size)).collect(), count)
    }

    #[inline]
    pub fn of_row(&self) -> &[u32] {
        &self.0.of_row
    }

    pub fn count(&self) -> usize {
        self.0.count
    }

    fn upload(indices: Vec<i32>, device: Device) -> Tensor<1, Int> {
        let count = indices.len();
        Tensor::from_data(TensorData::new(indices, [count]), &device.without_autodiff())
    }

    /// Each group's rows, filled up with rows of zeros: `[groups, most rows, width]`.
    pub(super) fn arrange(&self, rows: Tensor<2>) -> Tensor<3> {
        let [count, width] = rows.dims();
        let mut sizes = vec![0; self.count()];
        let ranks: Vec<usize> =
            self.of_row().iter().map(|group| (sizes[*group as usize], sizes[*group as usize] += 1).0).collect();
        let longest = sizes.into_iter().fold(1, usize::max);
        let slots = || self.of_row().iter().zip(&ranks).map(|(group, rank)| *group as usize * longest + rank);
        let members = self.0.members.get_or_init(|| {
            let mut members = vec![count as i32; self.count() * longest];
            slots().zip(0..).for_each(|(slot, row)| members[slot] = row);
            Self::upload(members, rows.device())
        });
        let forward = |rows: Tensor<2>| {
            let zeros = Tensor::zeros([1, width], &rows.device());
            Tensor::cat(vec![rows, zeros], 0).select(0, members.clone())
        };
        let slots: Vec<i32> = slots().map(|slot| slot as i32).collect();
        let backward =
            move |gradient: Tensor<2>| gradient.clone().select(0, Self::upload(slots.clone(), gradient.device()));
        linear_map(rows, forward, backward).reshape([self.count(), longest, width])
    }

    /// For each row, its group's row of `table`.
    fn look_up(&self, table: Tensor<2>) -> Tensor<2> {
        let indices = self
            .0
            .indices
            .get_or_init(|| Self::upload(self.of_row().iter().map(|group| *group as i32).collect(), table.device()));
        let groups = self.clone();
        linear_map(
            table,
            |table| table.select(0, indices.clone()),
            move |gradient| groups.arrange(gradient).sum_dim(1).squeeze_dim(1),
        )
    }
}

type Transpose = Arc<dyn Fn(Tensor<2>) -> Tensor<2> + Send + Sync>;

/// A linear map with its transpose as its gradient. Burn's own gradient of `select` is `select_assign`, in
/// which one GPU thread walks all the rows.
fn linear_map(
    input: Tensor<2>,
    forward: impl Fn(Tensor<2>) -> Tensor<2>,
    backward: impl Fn(Tensor<2>) -> Tensor<2> + Send + Sync + 'static,
) -> Tensor<2> {
    let backward: Transpose = Arc::new(backward);
    let recorded = record::<Flex>(&input, &forward, &backward);
    #[cfg(feature = "gpu")]
    let recorded = recorded.or_else(|| record::<burn::backend::Cube>(&input, &forward, &backward));
    recorded.unwrap_or_else(|| forward(input))
}

/// `None` unless the input is being differentiated on `B`.
fn record<B: Backend>(
    input: &Tensor<2>,
    forward: &dyn Fn(Tensor<2>) -> Tensor<2>,
    backward: &Transpose,
) -> Option<Tensor<2>>
where
    DispatchTensor: DispatchKindConversion<B> + DispatchKindConversion<Autodiff<B>>,
{
    let tracked = input.is_autodiff().then(|| input.clone().try_into_primitive::<Autodiff<B>>().ok())??;
    let node = tracked.node();
    let output = forward(Tensor::from_primitive::<B>(tracked.into_primitive())).try_into_primitive::<B>().ok()?;
    let step = Backward::<B, 1>::prepare::<NoCheckpointing>(Step(backward.clone()), [node]);
    Some(Tensor::from_primitive::<Autodiff<B>>(match step.compute_bound().stateful() {
        OpsKind::Tracked(step) => step.finish((), output),
        OpsKind::UnTracked(step) => step.finish(output),
    }))
}

struct Step(Transpose);

impl std::fmt::Debug for Step {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("rows")
    }
}

impl<B: Backend> Backward<B, 1> for Step
where
    DispatchTensor: DispatchKindConversion<B>,
{
    type State = ();

    fn backward(self, ops: Ops<(), 1>, gradients: &mut Gradients, _: &mut Checkpointer) {
        let gradient = self.0(Tensor::from_primitive::<B>(gradients.consume::<B>(&ops.node)));
        if let [Some(parent)] = ops.parents {
            gradients
                .register::<B>(parent.id, gradient.try_into_primitive::<B>().expect("a gradient stays on its device"));
        }
    }
}

/// Which rows of a matrix an operation reads. A kernel reads them in place.
#[derive(Clone)]
pub(super) enum Pick {
    All,
    Stretch { first: usize, count: usize },
    Of(Groups),
}

impl Pick {
    pub fn count(&self, rows: usize) -> usize {
        match self {
            Self::All => rows,
            Self::Stretch { count, .. } => *count,
            Self::Of(groups) => groups.of_row().len(),
        }
    }

    /// A first row, and the rows' offsets from it unless they follow each other.
    #[inline]
    pub fn rows(&self) -> (usize, &[u32]) {
        match self {
            Self::All => (0, &[]),
            Self::Stretch { first, .. } => (*first, &[]),
            Self::Of(groups) => (0, groups.of_row()),
        }
    }
}

#[inline(always)]
pub(super) fn row_at((first, offsets): (usize, &[u32]), row: usize) -> usize {
    offsets.get(row).map_or(first + row, |offset| *offset as usize)
}

/// Some rows of a matrix.
#[derive(Clone)]
pub(crate) struct Rows<'a> {
    pub(super) matrix: &'a Tensor<2>,
    pub(super) pick: Pick,
}

impl<'a> Rows<'a> {
    pub fn all(matrix: &'a Tensor<2>) -> Self {
        Self { matrix, pick: Pick::All }
    }

    pub fn stretch(matrix: &'a Tensor<2>, rows: &std::ops::Range<usize>) -> Self {
        Self { matrix, pick: Pick::Stretch { first: rows.start, count: rows.len() } }
    }

    /// For each row of `groups`, its group's row of `table`.
    pub fn of(table: &'a Tensor<2>, groups: &Groups) -> Self {
        Self { matrix: table, pick: Pick::Of(groups.clone()) }
    }

    pub(super) fn plain(self) -> Tensor<2> {
        match self.pick {
            Pick::All => self.matrix.clone(),
            Pick::Stretch { first, count } => self.matrix.clone().narrow(0, first, count),
            Pick::Of(groups) => groups.look_up(self.matrix.clone()),
        }
    }

    #[inline]
    pub(super) fn split<const N: usize>(parts: [Self; N]) -> ([Pick; N], [super::extension::Operand; N]) {
        let operands = std::array::from_fn(|index| parts[index].matrix.clone().into());
        (parts.map(|part| part.pick), operands)
    }
}
