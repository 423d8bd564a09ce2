//! Each test runs under bubblewrap, Landlock or both. It says so if this machine lacks one.

use std::net::TcpListener;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::net::UnixListener;

use serde_json::{Value, json};

use super::processes::{HOLD, all_have_ended};
use super::python::python;
use super::{script, told};
use crate::support::{
    Project, Reply, Request, Run, Server, assert_holds, assert_lacks, bash, tool,
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Means {
    Bubblewrap,
    Landlock,
}

const BOTH: [Means; 2] = [Means::Bubblewrap, Means::Landlock];

/// A project with the sandbox turned on in the user's settings.
struct Boxed {
    project: Project,
    path: String,
}

impl Boxed {
    /// `None` if the means cannot be used here.
    #[expect(clippy::print_stderr, reason = "a test that did not run should say so")]
    fn new(means: Means, files: &[(&str, &str)], mut sandbox: Value) -> Option<Self> {
        let this = Self::unchecked(means, files);
        let notice = this.run(&["--sandbox"], []).err;
        if notice.contains("no sandbox")
            || notice.contains("Landlock") != (means == Means::Landlock)
        {
            eprintln!("skipped under {means:?}: {notice}");
            return None;
        }
        sandbox["enabled"] = true.into();
        sandbox["enableWeakerNestedSandbox"] = true.into();
        this.project.write("~/.claude/settings.json", json!({"sandbox": sandbox}).to_string());
        Some(this)
    }

    fn unchecked(means: Means, files: &[(&str, &str)]) -> Self {
        let project = Project::with(files);
        if means == Means::Landlock {
            project.write("~/bin/bwrap", "#!/bin/sh\necho no namespaces >&2; exit 1");
            let executable = std::fs::Permissions::from_mode(0o755);
            std::fs::set_permissions(project.path("~/bin/bwrap"), executable).unwrap();
        }
        let path = format!("{}:/usr/local/bin:/usr/bin:/bin", project.path("~/bin").display());
        Self { project, path }
    }

    fn run(&self, flags: &[&str], calls: impl IntoIterator<Item = Reply>) -> Run {
        self.project
            .cli(&[&["-p", "go"], flags].concat())
            .env("PATH", &self.path)
            .run(script(calls))
    }

    /// Whether each line succeeds. None may need approval.
    #[track_caller]
    fn succeeds<const N: usize>(&self, flags: &[&str], lines: [&str; N]) -> [bool; N] {
        // In a script, a line is out of the gate's sight, and only the sandbox can stop it.
        let calls = lines.iter().enumerate().map(|(index, line)| {
            self.project.write(&format!("{index}.sh"), line);
            bash(&format!("bash {index}.sh"))
        });
        told(self.run(flags, calls).exits(0)).map(|result| !result.starts_with("error: "))
    }
}

#[test]
fn writes_stay_in_the_working_and_temporary_folders() {
    for means in BOTH {
        let files = [("~/kept", "kept"), ("~/cache/old", ""), ("~/added/old", "")];
        let settings = json!({"filesystem": {"allowWrite": ["~/cache"]}});
        let Some(boxed) = Boxed::new(means, &files, settings) else { continue };
        let added = boxed.project.path("~/added");
        let flags = ["--add-dir", added.to_str().unwrap()];
        let inside = [
            "mkdir a && echo x > a/b && mv a/b c",
            "mktemp >/dev/null",
            "touch ~/cache/new ~/added/new",
            "cat ~/kept",
        ];
        let outside = [
            "touch ~/new",
            "echo x > ~/kept",
            "rm ~/kept",
            "ln -s ~/kept link; echo x > link",
            "ln ~/kept hard",
        ];
        assert_eq!(boxed.succeeds(&flags, inside), [true; 4], "{means:?}");
        assert_eq!(boxed.succeeds(&flags, outside), [false; 5], "{means:?}");
        assert_eq!(boxed.project.read("~/kept"), "kept");
    }
}

#[test]
fn protected_and_denied_paths_are_read_only() {
    let files = [
        (".git/config", "a"),
        ("sub/.envrc", "a"),
        ("frozen/a", "a"),
        ("x.lock", "a"),
        ("real/rc", "a"),
    ];
    let Some(boxed) = Boxed::new(Means::Bubblewrap, &files, json!({})) else { return };
    symlink("real/rc", boxed.project.path(".npmrc")).unwrap();
    let flags = [
        "--disallowedTools",
        "Edit(*.lock)",
        "--settings",
        r#"{"sandbox": {"filesystem": {"denyWrite": ["frozen"]}}}"#,
    ];
    let lines = [
        "echo x > .git/config",
        "mv .git old",
        "echo x > sub/.envrc",
        "touch frozen/b",
        "rm x.lock",
        "echo x > .npmrc",
    ];
    assert_eq!(boxed.succeeds(&flags, lines), [false; 6]);
    assert_eq!(boxed.succeeds(&flags, ["cat .git/config x.lock && touch sub/new"]), [true]);
}

#[test]
fn denied_paths_and_variables_cannot_be_read() {
    for means in BOTH {
        let files = [
            ("sub/.env", "hidden"),
            ("a.pem", "hidden"),
            ("~/vault/key", "hidden"),
            ("~/vault/public/key", "shown"),
            ("~/token", "hidden"),
            ("sub/open", "shown"),
        ];
        let settings = json!({
            "filesystem": {"denyRead": ["~/vault"], "allowRead": ["~/vault/public"]},
            "credentials": {"files": [{"path": "~/token"}], "envVars": [{"name": "HOME"}]},
        });
        let Some(boxed) = Boxed::new(means, &files, settings) else { continue };
        let home = boxed.project.home.display();
        let line = format!(
            "cat sub/.env a.pem {home}/vault/key {home}/token; cat {home}/vault/public/key sub/open; printenv HOME"
        );
        boxed.project.write("look.sh", line);
        let flags = [
            "--disallowedTools",
            "Read(.env)",
            "--settings",
            r#"{"sandbox": {"filesystem": {"denyRead": ["*.pem"]}}}"#,
        ];
        let [seen] = told(&boxed.run(&flags, [bash("bash look.sh")]));
        assert_lacks(&seen, "hidden");
        assert_holds(&seen, "shownshown\n[The command exited with status 1]");
    }
}

#[test]
fn a_denied_file_cannot_be_moved_out_of_its_rule() {
    let Some(boxed) = Boxed::new(Means::Bubblewrap, &[("a/b/key", "")], json!({})) else { return };
    let lines = ["mv a/b/key k", "mv a/b a/c", "mv a z", "touch a/b/new"];
    let flags = ["--disallowedTools", "Read(./a/b/key)"];
    assert_eq!(boxed.succeeds(&flags, lines), [false, false, false, true]);
}

#[test]
fn the_network_and_sockets_are_closed_unless_opened() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let tcp = format!("echo > /dev/tcp/127.0.0.1/{}", listener.local_addr().unwrap().port());
    let unix = "python3 -c 'from socket import *; socket(AF_UNIX).connect(\"own.sock\")'";
    let cases = [
        (json!({}), [false, false]),
        (json!({"allowedDomains": ["a.test"]}), [false, false]),
        (json!({"allowedDomains": ["*"], "deniedDomains": ["a.test"]}), [false, false]),
        (json!({"allowedDomains": ["*"]}), [true, false]),
        (json!({"allowAllUnixSockets": true}), [false, true]),
    ];
    for means in BOTH {
        let Some(boxed) = Boxed::new(means, &[], json!({})) else { continue };
        let _socket = UnixListener::bind(boxed.project.path("own.sock")).unwrap();
        for (network, expected) in &cases {
            let settings = json!({"sandbox": {"network": network}}).to_string();
            let reached = boxed.succeeds(&["--settings", &settings], [&tcp, unix]);
            assert_eq!(reached, *expected, "{means:?} {network}");
        }
    }
}

#[test]
fn the_proxy_reaches_only_the_allowed_domains() {
    let Some(boxed) = Boxed::new(Means::Bubblewrap, &[], json!({})) else { return };
    let site = Server::routes(|_: &Request| Reply::http(200, "text/plain", "hello"));
    let (by_address, by_name) = (site.url(), site.url().replace("127.0.0.1", "localhost"));
    let lines = [
        format!("curl -f --noproxy '' {by_address} | grep hello"),
        format!("curl -f --noproxy '' --proxytunnel {by_address} | grep hello"),
        format!("curl -f --noproxy '' {by_name}"),
        format!("curl -f --noproxy '' --proxytunnel {by_name}"),
        format!("curl -f --noproxy '*' {by_address}"),
    ];
    let cases = [
        (json!({"allowedDomains": ["127.0.0.1"]}), [true, true, false, false, false]),
        (
            json!({"allowedDomains": ["127.0.0.1", "localhost"], "deniedDomains": ["127.*.*.*"]}),
            [false, false, true, true, false],
        ),
        // A wildcard opens no private address.
        (json!({"allowedDomains": ["local*"]}), [false; 5]),
    ];
    for (network, expected) in cases {
        let settings = json!({"sandbox": {"network": network}}).to_string();
        let reached =
            boxed.succeeds(&["--settings", &settings], lines.each_ref().map(|line| &**line));
        assert_eq!(reached, expected, "{network}");
    }
    assert_eq!(site.requests().len(), 4);
}

#[test]
fn a_sandboxed_shell_keeps_its_folder_and_leaves_nothing_behind() {
    for means in BOTH {
        let Some(boxed) = Boxed::new(means, &[("sub/note", "inner")], json!({})) else { continue };
        let lines = [
            &format!("{HOLD}; setsid --fork sleep 300; cd sub"),
            "flock -n ../held true || cat note",
        ];
        assert_eq!(told::<2>(boxed.run(&[], lines.map(bash)).exits(0))[1], "inner");
        assert!(all_have_ended(&boxed.project), "{means:?}");
    }
}

#[test]
fn python_is_confined_too() {
    for means in BOTH {
        let Some(boxed) = Boxed::new(means, &[], json!({})) else { continue };
        let codes =
            ["import os; open('in', 'w').write('x')", "open(os.environ['HOME'] + '/out', 'w')"];
        let [inside, outside] = told(boxed.run(&["--tools", "Python"], codes.map(python)).exits(0));
        assert_eq!(inside, "1");
        assert_holds(&outside, "The sandbox may be the cause");
    }
}

#[test]
fn leaving_the_sandbox_takes_approval_and_can_be_forbidden() {
    let settings = json!({"excludedCommands": ["mkdir"]});
    let Some(boxed) = Boxed::new(Means::Bubblewrap, &[], settings) else { return };
    let leave =
        || [tool("Bash", json!({"command": "touch ~/left", "dangerouslyDisableSandbox": true}))];
    let allowed = ["--allowedTools", "Bash,Edit"];
    let forbidden = ["--settings", r#"{"sandbox": {"allowUnsandboxedCommands": false}}"#];

    boxed.run(&[], leave()).exits(3);
    boxed.run(&[], [bash("mkdir ~/excluded")]).exits(3);
    let [refusal] = told(&boxed.run(&[allowed, forbidden].concat(), leave()));
    assert_holds(&refusal, "let no command leave");
    boxed.run(&allowed, [bash("mkdir -p ~/excluded; touch ~/left")]).exits(0);
    assert!(!boxed.project.has("~/left") && !boxed.project.has("~/excluded"));

    boxed.run(&allowed, leave().into_iter().chain([bash("mkdir ~/excluded")])).exits(0);
    assert!(boxed.project.has("~/left") && boxed.project.has("~/excluded"));
}

#[test]
fn what_cannot_be_enforced_is_named_and_brings_the_questions_back() {
    let cases = [
        (Means::Landlock, json!({"enableWeakerNestedSandbox": false}), "no namespaces"),
        (Means::Bubblewrap, json!({"filesystem": {"denyWrite": ["unborn"]}}), "unborn"),
    ];
    for (means, mut sandbox, named) in cases {
        let Some(boxed) = Boxed::new(means, &[], json!({})) else { continue };
        let run = |sandbox: &Value| {
            boxed.run(
                &["--settings", &json!({"sandbox": sandbox}).to_string()],
                [bash("touch made")],
            )
        };
        assert_holds(&run(&sandbox).exits(3).err, named);
        sandbox["failIfUnavailable"] = true.into();
        assert!(run(&sandbox).exits(2).requests.is_empty());
    }
}

#[test]
fn a_misspelt_restriction_is_named() {
    let settings = json!({"filesystem": {"denyread": ["key"]}});
    let Some(boxed) = Boxed::new(Means::Bubblewrap, &[], settings) else { return };
    assert_holds(&boxed.run(&[], []).err, "sandbox.filesystem.denyread is not supported");
}
