//! The `bondtape` command.

fn main() -> std::process::ExitCode {
    bondtape::cli::main()
}
