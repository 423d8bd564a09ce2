//! Verdicts on a small project in a scratch folder. Only `against_bash` runs anything it judges.

mod against_bash;
mod always;
mod grammar;
mod paths;
mod repositories;
mod shell;

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;

use serde_json::Value;
use tempfile::TempDir;

use super::{Action, Decision, List, Mode, Policy, PolicyFlags, Request, Verdict};
use crate::config::{Config, Environment, Paths, Settings};

/// `home/secret` lies beside the project `home/work`, whose `sub/link` leads to it.
struct Scene {
    _scratch: TempDir,
    home: PathBuf,
    work: PathBuf,
    config: Config,
    policy: Policy,
}

impl Scene {
    fn new() -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let home = scratch.path().canonicalize().unwrap().join("users/home");
        let work = home.join("work");
        for folder in ["src", "sub"] {
            fs::create_dir_all(work.join(folder)).unwrap();
        }
        for file in ["../secret", ".env", "a.txt", "src/b.rs"] {
            fs::write(work.join(file), "text\n").unwrap();
        }
        symlink("../../secret", work.join("sub/link")).unwrap();
        let env: Environment =
            [("HOME", home.as_os_str()), ("EDITOR", "vi".as_ref())].into_iter().collect();
        let paths = Paths { project: work.clone(), ..Paths::locate(&work, &env).unwrap() };
        let config = Config { env, paths, settings: Settings { layers: Vec::new() } };
        let (policy, _) = Policy::new(&config, &PolicyFlags::default()).unwrap();
        Self { _scratch: scratch, home, work, config, policy }
    }

    fn with(mut self, list: List, rules: &str) -> Self {
        assert_eq!(self.policy.add_rules(list, &[rules.into()], "the test"), [""; 0]);
        self
    }

    fn in_mode(mut self, mode: Mode) -> Self {
        self.policy.set_mode(mode).unwrap();
        self
    }

    fn judge(&self, tool: &str, action: &Action) -> Verdict {
        self.policy.judge(&Request { tool, input: &Value::Null, action })
    }

    fn bash(&self, line: &str) -> Verdict {
        let cwd = self.work.clone();
        self.judge("Bash", &Action::Shell { command: line.into(), cwd, sandboxed: false })
    }

    /// `lines` holds a case a line, in which `⏎` stands for a line end.
    #[track_caller]
    fn expect(&self, decision: Decision, lines: &str) -> &Self {
        let lines = lines.lines().map(str::trim).filter(|line| !line.is_empty());
        let verdicts = lines.map(|line| (line, self.bash(&line.replace('⏎', "\n"))));
        let wrong: Vec<String> = verdicts
            .filter(|(_, verdict)| verdict.decision != decision)
            .map(|(line, verdict)| format!("{line}\n    {}: {}", verdict.decision, verdict.reason))
            .collect();
        assert!(wrong.is_empty(), "expected {decision}:\n{}", wrong.join("\n"));
        self
    }
}
