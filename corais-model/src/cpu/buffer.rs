//! Scratch memory that is aligned, and reused without being cleared.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

const ALIGNMENT: usize = 16;

thread_local! {
    /// Free allocations, by the logarithm of their length.
    static FREE: RefCell<[Vec<Vec<f32>>; 64]> = const { RefCell::new([const { Vec::new() }; 64]) };
}

pub(crate) struct Buffer {
    memory: Vec<f32>,
    start: usize,
    len: usize,
}

impl Buffer {
    /// Holds whatever its last user left.
    pub fn dirty(len: usize) -> Self {
        let class = len.next_power_of_two();
        let memory = FREE.with_borrow_mut(|free| free[class.ilog2() as usize].pop());
        let memory = memory.unwrap_or_else(|| vec![0.0; class + ALIGNMENT]);
        Self { start: memory.as_ptr().align_offset(4 * ALIGNMENT).min(ALIGNMENT), memory, len }
    }

    pub fn zeros(len: usize) -> Self {
        let mut buffer = Self::dirty(len);
        buffer.fill(0.0);
        buffer
    }

    pub fn copy_of(values: &[f32]) -> Self {
        let mut buffer = Self::dirty(values.len());
        buffer.copy_from_slice(values);
        buffer
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // Without a limit, a thread that only drops what others made would gather it all.
        const MOST_KEPT: usize = 1024;
        let class = (self.memory.len() - ALIGNMENT).ilog2() as usize;
        let mut keep =
            |free: &mut Vec<_>| free.extend((free.len() < MOST_KEPT).then(|| std::mem::take(&mut self.memory)));
        FREE.try_with(|free| keep(&mut free.borrow_mut()[class])).ok();
    }
}

impl Deref for Buffer {
    type Target = [f32];

    #[inline]
    fn deref(&self) -> &[f32] {
        &self.memory[self.start..][..self.len]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.memory[self.start..][..self.len]
    }
}
