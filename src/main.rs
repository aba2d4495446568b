//! The `bladefit` command.

fn main() -> std::process::ExitCode {
    bladefit::cli::main()
}
