use super::offline;
use crate::support::{Project, assert_holds, say};

fn with_command(text: &str) -> Project {
    Project::with(&[
        ("~/.claude/commands/c.md", text),
        ("notes.txt", "NOTE @other.txt"),
        ("other.txt", "OTHER"),
    ])
}

#[test]
fn an_argument_reaches_a_block_as_data() {
    let project =
        with_command("---\nallowed-tools: Bash\n---\n<!`x`> !`printf '[%s]' $ARGUMENTS \"$2\"`");
    let run = project.run(&["-p", "/c", "a; touch m", "$(touch m)"], [say("ok")]);
    assert_holds(&run.exits(0).prompt(), "<!`x`> [a; touch m][$(touch m)][$(touch m)]");
    assert!(!project.has("m"));
}

#[test]
fn nothing_that_was_put_in_is_scanned_again() {
    let project = with_command("Read @notes.txt. !`cat notes.txt` $ARGUMENTS");
    let prompt = project.run(&["-p", "/c @other.txt !`cat other.txt`"], [say("ok")]).prompt();
    assert_holds(&prompt, "NOTE @other.txt @other.txt !`cat other.txt`");
    assert!(!prompt.contains("OTHER"), "{prompt}");
}

#[test]
fn a_missing_argument_gives_the_usage_line_and_costs_nothing() {
    let project = with_command("---\narguments: from to\nrequired-arguments: 2\n---\n$from $to");
    assert_holds(&offline(&project, &["/c", "a"]).exits(2).err, "usage: /c <from> <to>");
}
