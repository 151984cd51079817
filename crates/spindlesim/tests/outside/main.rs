//! Tests that need the shared data or outside programs. `.ci/run` installs those and runs these.

mod campaigns;
mod code_list;
mod decoders;
mod every_code;
mod initiators;
#[allow(dead_code, reason = "the behaviour tests use the rest")]
#[path = "../behaviour/support.rs"]
mod support;
mod validation;
mod waveforms;
