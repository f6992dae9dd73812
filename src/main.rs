fn main() -> std::process::ExitCode {
    rmat_pipe::run_command_line()
}
