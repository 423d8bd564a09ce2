use std::fs;
use std::process::Command;

use super::Scene;
use crate::permission::Decision::{Allow, Ask};

impl Scene {
    fn git(&self, arguments: &str) -> &Self {
        let mut git = Command::new("git");
        git.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
        git.args(["-c", "user.name=Test", "-c", "user.email=test@example.com"]);
        let output = git.args(arguments.split(' ')).current_dir(&self.work).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        self
    }
}

#[test]
fn git_asks_where_the_configuration_names_a_program() {
    let keys = [
        "core.fsmonitor",
        "diff.external",
        "diff.x.textconv",
        "filter.x.clean",
        "gpg.program",
        "include.path",
    ];
    for key in keys {
        let scene = Scene::new();
        scene.git("init").git("config core.hooksPath .husky").expect(Allow, "git status");
        scene.git(&format!("config {key} ./program")).expect(Ask, "git status \n git -C src diff");
    }
}

#[test]
fn git_asks_where_a_hook_would_run() {
    let scene = Scene::new();
    scene.git("init").git("config core.hooksPath src");
    fs::write(scene.work.join("src/post-index-change"), "").unwrap();
    scene.expect(Ask, "git status");
}

#[test]
fn git_asks_inside_a_committed_bare_repository() {
    let scene = Scene::new();
    scene.git("init").git("init --bare src").git("-C src config core.fsmonitor ./program");
    scene.expect(Allow, "git status").expect(Ask, "cd src && git status");
}

#[test]
fn git_asks_where_a_submodule_names_a_program() {
    let scene = Scene::new();
    scene.git("init").git("init src").git("-C src commit --allow-empty -m first").git("add src");
    scene.expect(Allow, "git status");
    scene.git("-C src config filter.x.clean ./program").expect(Ask, "git status");
}

#[test]
fn git_asks_in_a_worktree_of_such_a_repository() {
    let scene = Scene::new();
    scene.git("init").git("commit --allow-empty -m first").git("worktree add tree");
    scene.expect(Allow, "git -C tree log");
    scene.git("config diff.external ./program").expect(Ask, "git -C tree log");
}
