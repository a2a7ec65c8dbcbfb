fn main() -> std::process::ExitCode {
    memspice::main()
}
