use std::fs;
use std::os::unix::fs::symlink;

use super::Scene;
use crate::permission::Decision::{self, Allow, Ask, Deny};
use crate::permission::{Action, List, Mode};

impl Scene {
    fn read(&self, path: &str) -> Decision {
        self.judge("Read", &Action::Read(self.work.join(path))).decision
    }

    fn write(&self, path: &str) -> Decision {
        self.judge("Write", &Action::Write(self.work.join(path))).decision
    }
}

#[test]
fn a_deny_pattern_names_what_gitignore_would() {
    let cases = [
        (".env", "src/deep/.env", Deny),
        ("*.rs", "src/b.rs", Deny),
        ("src/*.rs", "sub/src/b.rs", Allow),
        ("src/**", "sub/src/b.rs", Deny),
        ("/src", "src/b.rs", Deny),
        ("~/secret", "sub/link", Deny),
        ("sub/link", "sub/link", Deny),
        ("*.txt) Read(!a.txt", "a.txt", Allow),
        ("src/**) Read(!src/b.rs", "src/b.rs", Deny),
    ];
    for (pattern, path, expected) in cases {
        let scene = Scene::new().with(List::Deny, &format!("Read({pattern})"));
        assert_eq!(scene.read(path), expected, "{pattern} on {path}");
    }
}

#[test]
fn an_allow_rule_does_not_follow_a_link_out() {
    let scene = Scene::new().with(List::Allow, "Write(sub/**)");
    symlink("../../new", scene.work.join("sub/dangling")).unwrap();
    let paths = ["sub/c", "sub/link", "sub/dangling", "sub/../a.txt"];
    assert_eq!(paths.map(|path| scene.write(path)), [Allow, Ask, Ask, Ask]);
}

#[test]
fn each_mode_decides_what_no_rule_does() {
    let cases = [
        (Mode::Default, [Ask, Ask, Ask]),
        (Mode::AcceptEdits, [Allow, Ask, Ask]),
        (Mode::Plan, [Deny, Deny, Deny]),
        (Mode::DontAsk, [Deny, Deny, Deny]),
        (Mode::Bypass, [Allow, Allow, Allow]),
    ];
    for (mode, expected) in cases {
        let scene = Scene::new().in_mode(mode);
        assert_eq!(["a.txt", "../secret", ".git/config"].map(|path| scene.write(path)), expected);
        assert_eq!(scene.read("a.txt"), Allow);
    }
}

#[test]
fn no_allow_rule_opens_a_protected_path() {
    let scene = Scene::new().with(List::Allow, "Edit");
    symlink(".git/hooks", scene.work.join("hooks")).unwrap();
    for path in [
        ".claude/settings.json",
        ".GIT/config",
        "hooks/x",
        "../.bashrc",
        "../.local/state/claude-cli/x",
    ] {
        assert_eq!(scene.write(path), Ask, "{path}");
    }
    assert_eq!(scene.write(".github/ci.yml"), Allow);
}

#[test]
fn a_worktree_takes_the_projects_place_and_its_denies_hold_in_both() {
    let mut scene =
        Scene::new().with(List::Allow, "Edit(/src/**)").with(List::Deny, "Read(/sub/key)");
    let tree = scene.home.join("tree");
    fs::create_dir(&tree).unwrap();
    scene.policy.move_to(&tree, &tree);

    assert_eq!(["../tree/src/x", "src/x"].map(|path| scene.write(path)), [Allow, Ask]);
    assert_eq!(
        ["../tree/sub/key", "sub/key", "a.txt"].map(|path| scene.read(path)),
        [Deny, Deny, Allow]
    );
}
