use crate::support::Folder;

#[test]
fn completions_name_the_commands() {
    Folder::new().run("completions bash").succeeds().prints("completions");
}

#[test]
fn a_wrong_command_line_has_status_2() {
    Folder::new().run("completions dos").fails(2).complains("possible values");
}
