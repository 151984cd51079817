//! An allocator that hands each trial the buffers that the trial before it has freed.
//!
//! Trials ask for the same sizes again and again, so each thread keeps a few freed blocks of each size.
//! The system's allocator does everything else. The well-known allocators that do this are written in C,
//! and the project must build with Rust alone.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::null_mut;

/// Sizes up to this are rounded up to a multiple of `SMALL_STEP`, and larger ones of `LARGE_STEP`.
const SMALL: usize = 1024;
const SMALL_STEP: usize = 16;
const LARGE_STEP: usize = 256;
/// The largest block that is kept. The state of a drive is smaller.
const LARGEST: usize = 8192;
const CLASSES: usize = SMALL / SMALL_STEP + (LARGEST - SMALL) / LARGE_STEP + 1;
/// The most blocks of one class that a thread keeps. Those of all classes come to under 5 MB.
const MOST_KEPT: usize = 31;

/// The system's allocator, with a stock of spare blocks in each thread.
///
/// ```
/// #[global_allocator]
/// static ALLOCATOR: spindlesim_allocator::Reusing = spindlesim_allocator::Reusing;
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Reusing;

/// The blocks that can stand in for each other.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Class(usize);

impl Class {
    /// The class whose blocks suit `layout`, if there is one.
    #[inline]
    fn of(layout: Layout) -> Option<Self> {
        match (layout.size(), layout.align()) {
            (size @ ..=SMALL, ..=16) => Some(Self(size.div_ceil(SMALL_STEP))),
            (..=SMALL, _) => None,
            (size @ ..=LARGEST, ..=32) => {
                Some(Self(SMALL / SMALL_STEP + (size - SMALL).div_ceil(LARGE_STEP)))
            }
            _ => None,
        }
    }

    /// How the system's allocator knows its blocks. Large ones are aligned for the SIMD vectors in a drive.
    fn layout(self) -> Layout {
        let (size, alignment) = match self.0.saturating_sub(SMALL / SMALL_STEP) {
            0 => (self.0 * SMALL_STEP, 16),
            steps => (SMALL + steps * LARGE_STEP, 32),
        };
        // SAFETY: the alignment is a power of two, and the size is at most `LARGEST`.
        unsafe { Layout::from_size_align_unchecked(size, alignment) }
    }
}

/// A stack of spare blocks. Each came from the system with the layout of one class, and is used by nothing.
struct Stack {
    height: Cell<usize>,
    blocks: [Cell<*mut u8>; MOST_KEPT],
}

impl Stack {
    #[inline]
    fn pop(&self) -> Option<*mut u8> {
        let top = self.height.get().wrapping_sub(1);
        self.blocks.get(top).inspect(|_| self.height.set(top)).map(Cell::get)
    }

    /// Gives `None` if the stack is full.
    #[inline]
    fn push(&self, block: *mut u8) -> Option<()> {
        self.blocks.get(self.height.get())?.set(block);
        self.height.set(self.height.get() + 1);
        Some(())
    }
}

/// A thread's stack for each class.
struct Spares([Stack; CLASSES]);

thread_local! {
    static SPARES: Spares = const {
        Spares([const { Stack { height: Cell::new(0), blocks: [const { Cell::new(null_mut()) }; _] } }; _])
    };
}

impl Drop for Spares {
    fn drop(&mut self) {
        for (class, stack) in (0..).map(Class).zip(&self.0) {
            while let Some(block) = stack.pop() {
                // SAFETY: the block came from the system with this layout, and has left its stack.
                unsafe { System.dealloc(block, class.layout()) };
            }
        }
    }
}

// SAFETY: every block comes from the system, and goes back to it with the layout that it came with.
// That layout depends only on the one asked for, and is at least as large and as aligned. A block is
// either in use or on one stack. A thread whose spares are gone, as it ends, uses the system directly.
unsafe impl GlobalAlloc for Reusing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let class = Class::of(layout);
        let spare = class.and_then(|class| SPARES.try_with(|it| it.0[class.0].pop()).ok()?);
        // SAFETY: the caller's size is not zero, and rounding it up keeps it so.
        spare.unwrap_or_else(|| unsafe { System.alloc(class.map_or(layout, Class::layout)) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let class = Class::of(layout);
        let kept = class.and_then(|class| SPARES.try_with(|it| it.0[class.0].push(block)).ok()?);
        if kept.is_none() {
            // SAFETY: this is the layout with which `alloc` got the block.
            unsafe { System.dealloc(block, class.map_or(layout, Class::layout)) };
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's size is not zero, and a block that is not null has that many bytes.
        unsafe {
            if Class::of(layout).is_none() {
                return System.alloc_zeroed(layout);
            }
            let block = self.alloc(layout);
            if !block.is_null() {
                block.write_bytes(0, layout.size());
            }
            block
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller vouches for the block, and that `size` makes a layout with its alignment.
        // The two blocks are distinct, and each holds the bytes that are copied.
        unsafe {
            let wanted = Layout::from_size_align_unchecked(size, layout.align());
            if (Class::of(layout), Class::of(wanted)) == (None, None) {
                return System.realloc(block, layout, size);
            }
            let moved = self.alloc(wanted);
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}
