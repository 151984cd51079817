//! The disk side: heads, sectors, the cache and recovery.

pub(crate) mod background;
pub(crate) mod cache;
pub(crate) mod read;
pub(crate) mod reallocate;
pub(crate) mod self_test;
pub(crate) mod start_up;
pub(crate) mod stream;
pub(crate) mod write;
