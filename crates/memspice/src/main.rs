/// Large decks spend a third of their reading in page faults without its huge pages, and ensembles allocate for each run.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    memspice::main()
}
