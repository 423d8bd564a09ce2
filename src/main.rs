//! The `claude-cli` command.

fn main() -> std::process::ExitCode {
    claude_cli::main()
}
