//! The `spindlesim` command.

#[global_allocator]
static ALLOCATOR: spindlesim_allocator::Reusing = spindlesim_allocator::Reusing;

fn main() -> std::process::ExitCode {
    spindlesim::cli::main(std::env::args_os(), None).into()
}
