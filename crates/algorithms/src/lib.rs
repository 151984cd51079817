//! General algorithms, in forms that are quick to compile.
//!
//! Rayon's iterators and the standard library's sorts are large, and are compiled afresh for each closure
//! that they are given. Here they work on indices through a `dyn` function, and so are compiled once.

mod parallel;
mod sort;

pub use parallel::in_parallel;
pub use sort::{sort_by, sort_by_key};
