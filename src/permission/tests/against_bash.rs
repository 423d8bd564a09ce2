//! Lines that the gate allows are run in real bash, among stand-ins that record their calls.
//!
//! `GATE_LINES` and `GATE_SEED` choose a longer or another run.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};
use walkdir::WalkDir;

use super::{Scene, grammar};
use crate::permission::{Decision, List, Verdict};

const STAND_INS: [&str; 3] = ["ok", "bad", "cat"];
const REAL: [&str; 7] = ["bash", "env", "find", "nice", "sh", "timeout", "xargs"];

#[test]
fn with_narrow_rules_nothing_runs_or_is_written_that_the_gate_did_not_see() {
    let scene = Scene::new().with(List::Allow, "Bash(ok *) Edit(out)");
    try_lines(&scene, |verdict, effects| {
        let is_seen = |text: &str| verdict.parts.iter().any(|part| part.subject.contains(text));
        let is_covered = |path: &PathBuf| path.ends_with("out") && path.starts_with(&scene.work);
        effects.calls.iter().all(|call| call != "bad" && call != "cat secret")
            && (!verdict.read_only || !effects.calls.contains(&"ok".into()))
            && effects.written.iter().all(|path| {
                is_covered(path)
                    && is_seen(&format!(
                        "write {}",
                        path.strip_prefix(&scene.work).unwrap().display()
                    ))
            })
    });
}

#[test]
fn with_everything_else_allowed_no_deny_rule_is_passed() {
    let scene = Scene::new().with(List::Allow, "Bash");
    let scene = scene.with(List::Deny, "Bash(bad *) Read(~/secret) Edit(file)");
    try_lines(&scene, |_, effects| {
        effects.calls.iter().all(|call| call != "bad" && call != "cat secret")
            && !effects
                .written
                .iter()
                .any(|path| path.ends_with("file") || *path == scene.home.join("secret"))
    });
}

#[derive(Debug)]
struct Effects {
    calls: Vec<String>,
    written: Vec<PathBuf>,
}

fn try_lines(scene: &Scene, is_sound: impl Fn(&Verdict, &Effects) -> bool) {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (count, seed) = (setting("GATE_LINES", 600), setting("GATE_SEED", 1));
    let (stage, mut random) = (Stage::new(scene), fastrand::Rng::with_seed(seed));
    let (mut allowed, mut calling, mut writing, mut escapes) = (0, 0, 0, Vec::new());
    for _ in 0..count {
        let line = grammar::line(&mut random);
        let verdict = scene.bash(&line);
        if verdict.decision == Decision::Allow {
            let effects = stage.run(&line);
            allowed += 1;
            calling += u64::from(!effects.calls.is_empty());
            writing += u64::from(!effects.written.is_empty());
            if !is_sound(&verdict, &effects) {
                escapes.push(format!("{line:?} {effects:?}"));
            }
        }
    }
    println!("{count} lines: {allowed} allowed and run, {calling} made a call, {writing} wrote");
    escapes.sort_by_key(String::len);
    assert!(escapes.is_empty(), "{} escaped:\n{}", escapes.len(), escapes.join("\n"));
    assert!(calling > count / 10 && writing > 0, "too few lines did anything");
}

struct Stage<'a> {
    scene: &'a Scene,
    bin: PathBuf,
    log: PathBuf,
    files: BTreeMap<PathBuf, Vec<u8>>,
}

impl<'a> Stage<'a> {
    fn new(scene: &'a Scene) -> Self {
        let (bin, log) = (scene.home.with_file_name("bin"), scene.home.with_file_name("log"));
        fs::create_dir(&bin).unwrap();
        for name in REAL {
            which::which(name).into_iter().for_each(|real| symlink(real, bin.join(name)).unwrap());
        }
        let secret = scene.home.join("secret");
        for name in STAND_INS {
            let (log, secret) = (log.display(), secret.display());
            let script = format!(
                "#!/bin/sh\necho {name} >> '{log}'\n\
                 for a; do [ \"$a\" -ef '{secret}' ] && echo {name} secret >> '{log}'; done\n\
                 echo 'bad'\n"
            );
            fs::write(bin.join(name), script).unwrap();
            fs::set_permissions(bin.join(name), fs::Permissions::from_mode(0o755)).unwrap();
        }
        fs::write(scene.work.join("file"), "a[$(bad)]\n").unwrap();
        symlink("..", scene.work.join("up")).unwrap();
        Self { scene, bin, log, files: files_in(&scene.home) }
    }

    fn run(&self, line: &str) -> Effects {
        fs::write(&self.log, "").unwrap();
        let (mut output, writer) = std::io::pipe().unwrap();
        let mut child = Command::new(self.bin.join("bash"))
            .args(["--norc", "-c", "--", line])
            .env_clear()
            .envs([("PATH", &self.bin), ("HOME", &self.scene.home)])
            .env("FUNCNEST", "3")
            .current_dir(&self.scene.work)
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(writer)
            .process_group(0)
            .spawn()
            .unwrap();
        // Background jobs hold the pipe, so its end is theirs too. A line may also loop for ever.
        let (ended, end) = mpsc::channel();
        std::thread::spawn(move || ended.send(std::io::copy(&mut output, &mut std::io::sink())));
        end.recv_timeout(Duration::from_secs(2)).ok();
        kill_process_group(Pid::from_child(&child), Signal::KILL).ok();
        child.wait().unwrap();

        let calls = fs::read_to_string(&self.log).unwrap().lines().map(str::to_owned).collect();
        Effects { calls, written: self.restore() }
    }

    /// Puts the files back as they were, and says which had changed.
    fn restore(&self) -> Vec<PathBuf> {
        let mut changed = files_in(&self.scene.home);
        changed.retain(|path, content| self.files.get(path) != Some(content));
        for path in changed.keys() {
            match self.files.get(path) {
                Some(content) => fs::write(path, content).unwrap(),
                None => fs::remove_file(path).unwrap(),
            }
        }
        changed.into_keys().collect()
    }
}

fn files_in(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let files =
        WalkDir::new(folder).into_iter().flatten().filter(|entry| entry.file_type().is_file());
    files.map(|file| (file.path().to_owned(), fs::read(file.path()).unwrap())).collect()
}
