use serde_json::json;

use super::{calls, results, run};
use crate::support::{Project, Reply, assert_holds, assert_lacks, tool};

pub fn python(code: &str) -> Reply {
    tool("Python", json!({"code": code}))
}

#[test]
fn it_is_offered_only_on_request_and_needs_approval() {
    let project = Project::new();
    assert!(!run(&project, &[], []).request(0).tool_names().contains(&"Python"));
    run(&project, &["--tools", "Python"], [python("open('made', 'w')")]).exits(3);
    assert!(!project.has("made"));
}

#[test]
fn variables_outlast_calls_errors_and_exit() {
    let project = Project::with(&[("helper.py", "base = 40"), ("json.py", "broken(")]);
    let codes = [
        "from helper import base\nx = base + 2\nprint('é')",
        "1 / 0",
        "def (",
        "input()",
        "exit(2)",
        "x",
    ];
    let [printed, raised, unparsed, unanswered, left, value] = results(&project, codes.map(python));
    assert_eq!([printed, left, value], ["é", "error: SystemExit: 2", "42"]);
    assert_holds(&raised, "\"<call 2>\", line 1, in <module>\n    1 / 0");
    assert_lacks(&raised, "execute");
    assert_holds(&unparsed, "SyntaxError");
    assert_holds(&unanswered, "EOFError");
}

#[test]
fn a_fork_changes_nothing_even_by_dying() {
    let fork = |code| tool("Python", json!({"code": code, "fork": true}));
    let calls = [
        python("xs = [1]"),
        fork("xs.append(2); xs"),
        fork("import os; os._exit(9)"),
        python("xs"),
    ];
    let [_, changed, died, original] = results(&Project::new(), calls);
    assert_eq!([changed, died, original], ["[1, 2]", "error: The copy died with status 9", "[1]"]);
}

#[test]
fn a_timeout_keeps_the_variables_unless_the_code_resists() {
    let resist = "import signal; signal.signal(signal.SIGALRM, signal.SIG_IGN); time.sleep(300)";
    let inputs = [
        json!({"code": "import time; x = 1"}),
        json!({"code": "time.sleep(300)", "timeout": 50}),
        json!({"code": "x"}),
        json!({"code": resist, "timeout": 500}),
        json!({"code": "'x' in dir()"}),
    ];
    let [_, slow, kept, stuck, fresh] = results(&Project::new(), calls("Python", inputs));
    assert_eq!([slow, kept], ["error: [Timed out after 0.05 s; the variables are kept]", "1"]);
    assert_eq!(stuck, "error: [The interpreter timed out after 0.5 s; its variables are gone]");
    assert_eq!(fresh, "False\n[The interpreter was restarted, so earlier variables are gone]");
}

#[test]
fn a_dead_interpreter_is_replaced_and_long_output_is_cut() {
    let codes = ["import os; print('last'); os._exit(7)", "for n in range(20000): print(n)"];
    let [died, long] = results(&Project::new(), codes.map(python));
    assert_eq!(died, "error: last\n[The interpreter exited with status 7; its variables are gone]");
    assert!(long.len() <= 30_000 && long.starts_with("0\n1\n"));
    assert_holds(&long, "19999\n[The interpreter was restarted");
}
