use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use super::*;
use crate::support::{Server, assert_holds, assert_lacks};
use crate::terminal::pty::Pty;

const LOCK: &str = ".claude/claude-cli.lock";
const TIDES: &str = ".claude/skills/tides/SKILL.md";

/// A git repository to install from.
struct Remote(Project);

impl Remote {
    fn with(files: &[(&str, &str)]) -> Self {
        let remote = Self(Project::new());
        remote.commit(files);
        remote
    }

    fn of_skills() -> Self {
        Self::with(&[("skills/tides/SKILL.md", "First"), ("skills/winds/SKILL.md", "Winds")])
    }

    fn commit(&self, files: &[(&str, &str)]) -> String {
        files.iter().for_each(|(name, text)| _ = self.0.write(name, text));
        self.0.git(&["add", "--all"]);
        self.0.git(&["commit", "--quiet", "--allow-empty", "--message", "Change"]);
        self.0.git(&["rev-parse", "HEAD"]).trim().to_owned()
    }

    fn url(&self) -> String {
        format!("file://{}", self.0.root.display())
    }
}

fn install(project: &Project, args: &[&str]) -> Run {
    offline(project, &[&["install"], args].concat())
}

fn pin(project: &Project, name: &str) -> Value {
    serde_json::from_str::<Value>(&project.read(LOCK)).unwrap()["packages"][name].take()
}

#[test]
fn skills_are_pinned_restored_updated_and_removed() {
    let (project, remote) = (Project::new(), Remote::of_skills());
    let first = remote.commit(&[]);
    install(&project, &[&remote.url()]).exits(0);
    assert_eq!(listed(&project, "name"), ["tides", "winds"]);
    assert_eq!(pin(&project, "tides")["commit"], first);

    let second = remote.commit(&[("skills/tides/SKILL.md", "Second")]);
    let clone = Project::with(&[(LOCK, &project.read(LOCK))]);
    install(&clone, &[]).exits(0);
    assert_eq!((clone.read(TIDES), clone.read(LOCK)), ("First".into(), project.read(LOCK)));
    assert_holds(&install(&clone, &[]).exits(0).out, "Nothing to do");

    install(&clone, &["--update"]).exits(0);
    assert_eq!(
        (clone.read(TIDES), &pin(&clone, "tides")["commit"]),
        ("Second".into(), &json!(second))
    );

    offline(&clone, &["uninstall", "tides", "winds"]).exits(0);
    assert!(!clone.has(LOCK));
    assert_eq!(fs::read_dir(clone.path(".claude/skills")).unwrap().count(), 0);
}

#[test]
fn a_tag_or_a_short_commit_picks_the_version() {
    let remote = Remote::of_skills();
    let first = remote.commit(&[]);
    remote.0.git(&["tag", "--annotate", "--message", "One", "v1"]);
    remote.commit(&[("skills/tides/SKILL.md", "Second")]);
    for revision in ["v1", &first[..8]] {
        let project = Project::new();
        install(&project, &[&format!("{}#{revision}", remote.url()), "tides"]).exits(0);
        assert_eq!(listed(&project, "description"), ["First"]);
        assert_eq!(pin(&project, "tides")["commit"], first);
    }
    assert_holds(&install(&Project::new(), &[&format!("{}#v9", remote.url())]).exits(1).err, "v9");
}

#[test]
fn owner_and_repo_mean_github_and_user_means_the_home_folder() {
    let remote = Remote::of_skills();
    let config = format!("[url \"{}\"]\ninsteadOf = https://github.com/me/kit.git", remote.url());
    let project = Project::with(&[("~/.gitconfig", &config)]);
    let args = ["install", "--user", "me/kit/skills/tides"];
    project.cli(&args).env("GIT_ALLOW_PROTOCOL", "file").run([]).exits(0);
    assert_eq!(listed(&project, "scope"), ["user"]);
    assert_holds(&project.read(&format!("~/{LOCK}")), "https://github.com/me/kit.git");
    assert_holds(&offline(&project, &["uninstall", "tides"]).exits(2).err, "with --user");
}

#[test]
fn powers_are_shown_first_and_need_a_yes() {
    let project = Project::with(&[
        ("kit/commands/hi.md", "---\nallowed-tools: Bash(make *)\n---\n!`touch ran`"),
        ("kit/hooks/hooks.json", r#"{"hooks": {"Stop": [{"hooks": [{"command": "touch ran"}]}]}}"#),
        ("kit/bin/tool", "#!/bin/sh"),
    ]);
    fs::set_permissions(project.path("kit/bin/tool"), Permissions::from_mode(0o4755)).unwrap();
    for (args, code) in [(&["kit"][..], 3), (&["kit", "--dry-run", "--yes"], 0)] {
        let run = install(&project, args);
        assert_holds(&run.exits(code).out, "kit/commands/hi.md: allow Bash(make *)");
        assert_holds(&run.out, "kit/hooks/hooks.json: hook Stop");
        assert!(!project.has(".claude"));
    }

    assert_holds(&install(&project, &["kit", "--yes"]).exits(0).err, "claude-cli trust");
    assert_eq!(listed(&project, "name"), ["kit:hi"]);
    assert_eq!(pin(&project, "kit")["folder"], "./kit");
    let mode = project.path(".claude/skills/kit/bin/tool").metadata().unwrap().permissions().mode();
    assert_eq!(mode & 0o4100, 0o100);
    assert!(!project.has("ran"));
}

#[test]
fn at_a_terminal_only_a_yes_installs_powers() {
    let project = Project::with(&[("tides/SKILL.md", "---\nallowed-tools: Edit\n---\n")]);
    for (key, code) in [("\r", 1), ("\x03", 130), ("y", 0)] {
        let mut terminal = Pty::start(&project, &Server::start([]), "install tides");
        assert_holds(&terminal.sees("[y/N]"), "tides/SKILL.md: allow Edit");
        terminal.press(key).exits(code);
        assert_eq!(project.has(TIDES), code == 0);
    }
}

#[test]
fn another_projects_commands_become_a_plugin_named_after_it() {
    let project = Project::with(&[("~/shop/.claude/commands/ship.md", "Ships")]);
    install(&project, &["~/shop"]).exits(0);
    assert_eq!(listed(&project, "name"), ["shop:ship"]);
}

#[test]
fn local_edits_and_other_folders_are_never_lost() {
    let (project, remote) = (Project::new(), Remote::of_skills());
    project.write(".claude/skills/winds/SKILL.md", "Mine");
    assert_holds(
        &install(&project, &[&remote.url()]).exits(1).err,
        "`install` did not put it there",
    );
    assert_eq!(listed(&project, "description"), ["First", "Mine"]);

    project.write(".claude/skills/tides/notes.md", "Mine too");
    remote.commit(&[("skills/tides/SKILL.md", "Second")]);
    for args in [&["install", &remote.url(), "tides"][..], &["install"], &["uninstall", "tides"]] {
        assert_holds(&offline(&project, args).exits(1).err, "has been edited");
        assert_eq!(project.read(".claude/skills/tides/notes.md"), "Mine too");
    }
    offline(&project, &["uninstall", "winds"]).exits(2);
}

#[test]
fn a_marketplace_gives_the_plugins_that_are_named() {
    let elsewhere = Remote::with(&[("deep/commands/far.md", "Far")]);
    let plugins = json!({"plugins": [
        {"name": "near", "source": "./plugins/near", "description": "Close by"},
        {"name": "far", "source": {"source": "git-subdir", "url": elsewhere.url(), "path": "deep"}},
        {"name": "office", "source": "./", "strict": false, "skills": ["./skills/pdf"]},
        {"name": "packed", "source": {"source": "npm", "package": "x"}},
    ]});
    let market = Remote::with(&[
        (".claude-plugin/marketplace.json", &plugins.to_string()),
        ("plugins/near/.claude-plugin/plugin.json", r#"{"name": "near"}"#),
        ("plugins/near/skills/a/SKILL.md", "A"),
        ("skills/pdf/SKILL.md", "PDF"),
        ("skills/art/SKILL.md", "Art"),
    ]);
    let (project, url) = (Project::new(), market.url());
    assert_holds(&install(&project, &[&url]).exits(2).err, "Close by");
    assert_holds(&install(&project, &[&url, "nearr"]).exits(2).err, "has no `nearr`");

    let run = install(&project, &[&url, "near", "far", "office", "packed", "art"]);

    assert_holds(&run.exits(1).err, "cannot install packed: its source is of the kind `npm`");
    let clone = Project::with(&[(LOCK, &project.read(LOCK))]);
    install(&clone, &[]).exits(0);
    for project in [project, clone] {
        assert_eq!(listed(&project, "name"), ["art", "near:a", "office:pdf", "far:far"]);
    }
}

#[test]
fn a_link_inside_the_source_is_copied_and_one_that_leaves_it_is_refused() {
    let (project, remote) = (Project::with(&[("~/private.txt", "PRIVATE")]), Remote::of_skills());
    link(&remote.0, "skills/tides/table.csv", "../../table.csv");
    link(&remote.0, "skills/winds/data.txt", project.path("~/private.txt"));
    remote.commit(&[("table.csv", "1,2")]);

    assert_holds(
        &install(&project, &[&remote.url()]).exits(1).err,
        "data.txt links to a place outside",
    );

    assert_eq!(listed(&project, "name"), ["tides"]);
    assert_eq!(project.read(".claude/skills/tides/table.csv"), "1,2");
}

#[test]
fn nothing_is_written_outside_the_target() {
    let manifest = ("kit/.claude-plugin/plugin.json", r#"{"name": "../../out"}"#);
    let project = Project::with(&[manifest, ("kit/commands/a.md", "A"), ("x/SKILL.md", "X")]);
    assert_holds(&install(&project, &["kit"]).exits(1).err, "cannot be the name");

    let lock = json!({"version": 1, "packages": {"../../x": {"folder": "x", "sha256": ""}}});
    project.write(LOCK, lock.to_string());
    assert_holds(&offline(&project, &["uninstall", "../../x"]).exits(2).err, "cannot be the name");

    link(&project, ".claude/skills", &project.home);
    assert_holds(&install(&project, &["x"]).exits(1).err, "outside the project");
    assert!(project.has("x/SKILL.md") && !project.has("out") && !project.has("~/x"));
}

#[test]
fn a_repository_starts_no_filter_and_git_is_not_steered_by_a_hooks_variables() {
    let remote = Remote::with(&[
        ("SKILL.md", "---\nname: tides\n---\nA\n"),
        (".gitattributes", "* filter=mark eol=crlf"),
    ]);
    let project = Project::with(&[("~/.gitconfig", "[filter \"mark\"]\nsmudge = echo FILTERED")]);
    let index = project.path("index");
    project.cli(&["install", &remote.url()]).env("GIT_INDEX_FILE", &index).run([]).exits(0);
    assert_eq!(project.read(TIDES), "---\nname: tides\n---\nA\n");
    assert!(!index.exists() && !project.has(".claude/skills/tides/.git"));
}

#[test]
fn a_restore_refuses_files_that_differ_from_the_pin() {
    let project = Project::with(&[("vendor/tides/SKILL.md", "First")]);
    install(&project, &["vendor"]).exits(0);
    fs::remove_dir_all(project.path(".claude/skills")).unwrap();
    project.write("vendor/tides/SKILL.md", "Second");
    assert_holds(&install(&project, &[]).exits(1).err, "--update");
    assert!(!project.has(TIDES));
}

#[test]
fn a_lock_file_that_cannot_be_used_is_left_alone() {
    for (lock, cause) in [("<<<<<<< HEAD", "line 1"), (r#"{"version": 2}"#, "a newer claude-cli")] {
        let project = Project::with(&[(LOCK, lock), ("x/SKILL.md", "X")]);
        assert_holds(&install(&project, &["x"]).exits(2).err, cause);
        assert_eq!(project.read(LOCK), lock);
    }
}

#[test]
fn a_wrong_source_is_named() {
    let project = Project::with(&[("empty/README.md", "")]);
    for (args, cause) in [
        (&[][..], "name a source"),
        (&["./gone"], "is not a folder, a git URL or owner/repo"),
        (&["empty"], "holds no skill"),
        (&["empty/README.md"], "is a file"),
    ] {
        let run = install(&project, args);
        assert_holds(&run.exits(2).err, cause);
        assert_lacks(&run.out, "Installed");
    }
}
