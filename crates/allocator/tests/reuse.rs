//! The allocator, as that of this test program.

use std::alloc::{GlobalAlloc, Layout};

use spindlesim_allocator::Reusing;

#[global_allocator]
static ALLOCATOR: Reusing = Reusing;

/// Sizes on both sides of every boundary between kinds of block.
const SIZES: [usize; 12] = [1, 7, 8, 9, 100, 1024, 1025, 1032, 8191, 8192, 8193, 100_000];

#[test]
fn a_freed_buffer_is_the_next_of_its_size_and_comes_zeroed_when_asked() {
    for size in SIZES.into_iter().filter(|size| *size <= 8192) {
        let first = std::hint::black_box(vec![0xA5u8; size]);
        let address = first.as_ptr().addr();
        drop(first);
        let second = std::hint::black_box(vec![0u8; size]);
        assert_eq!(second.as_ptr().addr(), address, "{size}");
        assert!(second.iter().all(|byte| *byte == 0), "{size}");
    }
}

#[test]
fn a_block_keeps_its_alignment_and_its_bytes_from_any_size_to_any_other() {
    for alignment in [1, 8, 16, 32, 64, 4096] {
        for (from, to) in SIZES.into_iter().flat_map(|from| SIZES.map(|to| (from, to))) {
            let [before, after] =
                [from, to].map(|it| Layout::from_size_align(it, alignment).unwrap());
            // SAFETY: each block is used within its size, and is given back with its own layout.
            unsafe {
                let block = Reusing.alloc(before);
                assert_eq!(block.addr() % alignment, 0);
                (0..from).for_each(|at| block.add(at).write(at as u8));
                let moved = Reusing.realloc(block, before, to);
                assert_eq!(moved.addr() % alignment, 0);
                assert!((0..from.min(to)).all(|at| moved.add(at).read() == at as u8));
                moved.write_bytes(0xFF, to);
                Reusing.dealloc(moved, after);
            }
        }
    }
}

/// Each round frees more than a thread keeps, in a thread that did not allocate it and then ends.
#[test]
fn no_two_live_buffers_overlap_as_they_pass_between_threads() {
    let buffer = |number: usize| vec![number as u8; 1 + number * 37 % 9_000];
    let mut buffers = Vec::from_iter((0..2_000).map(buffer));
    for round in 0..6 {
        let renew = move || {
            for number in (round % 2..2_000).step_by(2) {
                buffers[number] = buffer(number);
            }
            buffers
        };
        buffers = std::thread::spawn(renew).join().unwrap();
        assert!(buffers.iter().enumerate().all(|(number, it)| *it == buffer(number)));
    }
}
