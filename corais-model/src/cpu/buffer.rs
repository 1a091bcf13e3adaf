//! Scratch memory that is aligned, and reused without being cleared.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

const ALIGNMENT: usize = 16;

thread_local! {
    /// Free allocations, by the logarithm of their length.
    static FREE: RefCell<[Vec<Vec<f32>>; 64]> = const { RefCell::new([const { Vec::new() }; 64]) };
}

pub(super) struct Buffer {
    memory: Vec<f32>,
    start: usize,
    len: usize,
    reused: bool,
}

impl Buffer {
    /// Holds whatever its last user left. It must be dropped on the thread that made it, or one
    /// thread's free list would grow without end.
    pub fn dirty(len: usize) -> Self {
        let class = len.next_power_of_two();
        let memory = FREE.with_borrow_mut(|free| free[class.ilog2() as usize].pop());
        Self::around(memory.unwrap_or_else(|| vec![0.0; class + ALIGNMENT]), len, true)
    }

    /// A buffer that any thread may drop.
    pub fn shareable(len: usize) -> Self {
        Self::around(vec![0.0; len + ALIGNMENT], len, false)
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

    fn around(memory: Vec<f32>, len: usize, reused: bool) -> Self {
        Self { start: memory.as_ptr().align_offset(4 * ALIGNMENT).min(ALIGNMENT), memory, len, reused }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if self.reused {
            let class = (self.memory.len() - ALIGNMENT).ilog2() as usize;
            FREE.try_with(|free| free.borrow_mut()[class].push(std::mem::take(&mut self.memory))).ok();
        }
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
