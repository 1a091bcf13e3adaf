//! Where the heads of attention lie in a tensor.

use super::matmul::View;

/// The layout of one part, such as the keys. Heads are counted instance by instance.
#[derive(Clone, Copy)]
pub(crate) struct Heads {
    pub rows: usize,
    pub stride: usize,
    pub first_column: usize,
    pub size: usize,
    /// In each instance.
    pub count: usize,
}

impl Heads {
    #[inline]
    pub fn start(&self, index: usize) -> usize {
        index / self.count * self.rows * self.stride + self.first_column + index % self.count * self.size
    }

    pub fn view<'a>(&self, data: &'a [f32], index: usize) -> View<'a> {
        View::strided(&data[self.start(index)..], self.rows, self.size, self.stride)
    }
}
