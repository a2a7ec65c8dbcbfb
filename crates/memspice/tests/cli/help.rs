use crate::support::Folder;

#[test]
fn completions_name_the_commands() {
    Folder::new().run("completions bash").succeeds().prints("completions");
}

#[test]
fn a_wrong_command_line_has_status_2() {
    Folder::new().run("completions dos").fails(2).complains("possible values");
}

#[test]
fn habits_from_other_simulators_are_met() {
    let folder = Folder::with_deck("");
    folder.run("-v").succeeds().prints(env!("CARGO_PKG_VERSION"));
    folder.run("deck.cir").fails(2).complains("memspice run deck.cir");
}
