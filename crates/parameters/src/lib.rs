//! The parameters of a drive model. Each is declared once, as a row of one table, from which come its
//! typed field, its validation, its documentation and its schema.

mod declare;
mod table;

pub use table::*;
