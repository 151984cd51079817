//! The drive's tables: mode pages, the map and the logs.

pub(crate) mod address;
pub(crate) mod logs;
pub(crate) mod pages;
