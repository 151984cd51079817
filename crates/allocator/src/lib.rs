//! An allocator that hands each trial the buffers that the trial before it has freed.
//!
//! Trials ask for the same sizes again and again, so each thread keeps its freed blocks in one list for
//! each size. The system's allocator does everything else. The well-known allocators that do this
//! are written in C, and the project must build with Rust alone.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::null_mut;

/// Sizes are rounded up to a multiple of this, which leaves room in a spare block for a link to the next.
const GRAIN: usize = size_of::<*mut u8>();
/// The largest block that is kept. The state of a drive is smaller.
const LARGEST: usize = 8192;
/// A thread that has kept more than this gives all of it back, since its work must have changed.
const MOST_KEPT_BYTES: usize = 1 << 20;

/// The system's allocator, with a stock of spare blocks in each thread.
///
/// ```
/// #[global_allocator]
/// static ALLOCATOR: spindlesim_allocator::Reusing = spindlesim_allocator::Reusing;
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Reusing;

/// The blocks that can stand in for each other, by their size in grains.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Class(usize);

impl Class {
    /// The class whose blocks suit `layout`, if there is one.
    #[inline]
    fn of(layout: Layout) -> Option<Self> {
        let class = Self(layout.size().div_ceil(GRAIN));
        (layout.size() <= LARGEST && layout.align() <= class.alignment()).then_some(class)
    }

    /// Only large structures hold SIMD vectors, and to align a small block for those would waste memory.
    #[inline]
    fn alignment(self) -> usize {
        if self.bytes() > 1024 { 32 } else { GRAIN }
    }

    #[inline]
    fn bytes(self) -> usize {
        self.0 * GRAIN
    }

    /// How the system's allocator knows its blocks.
    fn layout(self) -> Layout {
        // SAFETY: the alignment is a power of two, and the size is at most `LARGEST`.
        unsafe { Layout::from_size_align_unchecked(self.bytes(), self.alignment()) }
    }
}

/// A thread's spare blocks. Each came from the system with the layout of its class, is used by nothing
/// else, and starts with the address of the next in its list, or with null.
struct Spares {
    lists: [Cell<*mut u8>; LARGEST / GRAIN + 1],
    bytes: Cell<usize>,
}

thread_local! {
    static SPARES: Spares = const {
        Spares { lists: [const { Cell::new(null_mut()) }; _], bytes: Cell::new(0) }
    };
}

impl Spares {
    #[inline]
    fn take(&self, class: Class) -> Option<*mut u8> {
        let block = Some(self.lists[class.0].get()).filter(|block| !block.is_null())?;
        // SAFETY: a spare block starts with a link, and is aligned for one.
        self.lists[class.0].set(unsafe { block.cast::<*mut u8>().read() });
        self.bytes.set(self.bytes.get() - class.bytes());
        Some(block)
    }

    /// # Safety
    ///
    /// `block` must have come from the system with the layout of `class`, and must not be used again.
    #[inline]
    unsafe fn keep(&self, class: Class, block: *mut u8) {
        // SAFETY: the block is ours now, and a block of any class has the size and the alignment of a link.
        unsafe { block.cast::<*mut u8>().write(self.lists[class.0].replace(block)) };
        self.bytes.set(self.bytes.get() + class.bytes());
        if self.bytes.get() > MOST_KEPT_BYTES {
            self.give_back();
        }
    }

    #[cold]
    fn give_back(&self) {
        for class in (0..self.lists.len()).map(Class) {
            while let Some(block) = self.take(class) {
                // SAFETY: the block came from the system with this layout, and has left its list.
                unsafe { System.dealloc(block, class.layout()) };
            }
        }
    }
}

impl Drop for Spares {
    fn drop(&mut self) {
        self.give_back();
    }
}

// SAFETY: every block comes from the system, and goes back to it with the layout that it came with.
// That layout depends only on the one asked for, and is at least as large and as aligned. A block is
// either in use or in one list. A thread whose spares are gone, as it ends, uses the system directly.
unsafe impl GlobalAlloc for Reusing {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let class = Class::of(layout);
        let spare = class.and_then(|class| SPARES.try_with(|spares| spares.take(class)).ok()?);
        // SAFETY: the caller's size is not zero, and rounding it up keeps it so.
        spare.unwrap_or_else(|| unsafe { System.alloc(class.map_or(layout, Class::layout)) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let class = Class::of(layout);
        // SAFETY: the caller gives up a block that was allocated for `layout`, and so is of this class.
        let keep = |class| SPARES.try_with(|spares| unsafe { spares.keep(class, block) }).ok();
        if class.and_then(keep).is_none() {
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
