//! The workloads that claude-cli runs alone.

use std::fs::{self, File};
use std::io::{BufWriter, Read, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use portable_pty::{CommandBuilder, PtySize, native_pty_system};
use serde_json::json;

use crate::median;
use crate::service::{ANSWER, MODEL, Service, count, holds, milliseconds_between, results_in};
use crate::stopwatch::{self, Reading};
use crate::support::{Project, Reply, call, say, text, tools};

/// Of the model, where a workload is about waiting for many replies at once.
const LATENCY: Duration = Duration::from_millis(100);

pub struct Solo {
    pub binary: PathBuf,
    pub runs: usize,
}

impl Solo {
    /// The gate is private, so this times a turn of refused calls from outside: an upper bound.
    pub fn verdict(&self) -> String {
        const CALLS: usize = 1000;
        let rules = ["Bash(cargo test *)", "Bash(npm run *)", "Bash(git commit *)", "Edit(src/**)"];
        let settings =
            json!({"permissions": {"allow": rules, "deny": ["Bash(curl *)", "Read(.env)"]}});
        let project = Project::with(&[("~/.claude/settings.json", &settings.to_string())]);
        let [each] = self.medians(|| {
            let service = Service::start(None, |body| {
                let line =
                    |n| format!("cd src && cargo test case_{n} 2>&1 | tail -n 20; touch log-{n}");
                let calls = (0..CALLS).map(|n| call("Bash", json!({"command": line(n)})));
                if results_in(body) == 0 { tools(calls) } else { say(ANSWER) }
            });
            self.time(&project, &service, &["-p", "go", "--permission-mode", "dontAsk"]);
            let seen = service.seen();
            assert_eq!(count(&seen.last, r#""is_error":true"#), CALLS);
            [milliseconds_between(seen.arrivals[0], seen.arrivals[1]) / CALLS as f64]
        });
        format!(
            "{each:.3} ms for each of {CALLS} shell lines to be received, judged, refused and stored"
        )
    }

    pub fn resume(&self) -> String {
        let service = Service::start(None, |_| say(ANSWER));
        let [small, large] = [5, 50].map(|megabytes| {
            let project = Project::new();
            self.time(&project, &service, &["-p", "go"]);
            grow_transcript(&project, megabytes * 1_000_000);
            self.medians(|| {
                let reading = self.time(&project, &service, &["-p", "go on", "--continue"]);
                assert!(holds(&service.seen().last, "toolu_last"));
                [reading.milliseconds, reading.peak_mb]
            })
        });
        let line =
            |size, [time, peak]: [f64; 2]| format!("{size} MB: {time:.1} ms, peak {peak:.1} MB");
        format!(
            "{}\n{}\nten times the size takes {:.1}x the time",
            line(5, small),
            line(50, large),
            large[0] / small[0]
        )
    }

    pub fn subagents(&self) -> String {
        const COUNT: usize = 16;
        let project = Project::with(&[(
            "~/.claude/agents/scout.md",
            "---\nname: scout\ndescription: Looks around\n---\nYou scout.",
        )]);
        let service = Service::start(None, |body| {
            let task = |n| json!({"subagent_type": "scout", "description": "scout", "prompt": format!("area {n}")});
            match results_in(body) {
                0 if holds(body, "You scout.") => say("area clear").delay(LATENCY),
                0 => tools((0..COUNT).map(|n| call("Agent", task(n)))),
                _ => say(ANSWER),
            }
        });
        let [time, peak] = self.medians(|| {
            let reading = self.time(&project, &service, &["-p", "go"]);
            assert_eq!(count(&service.seen().last, "area clear"), COUNT);
            [reading.milliseconds, reading.peak_mb]
        });
        format!(
            "{COUNT} at once, each waiting {LATENCY:?} for the model: {time:.1} ms, peak {peak:.1} MB"
        )
    }

    pub fn prompt(&self) -> String {
        // The line editor switches bracketed paste on as it starts to read.
        const READY: &str = "\x1b[?2004h";
        let (project, service) = (Project::new(), Service::start(None, |_| say(ANSWER)));
        let mut command = CommandBuilder::new(&self.binary);
        command.cwd(&project.root);
        command.env_clear();
        command.env("TERM", "xterm-256color");
        project
            .environment_for(service.url())
            .into_iter()
            .for_each(|(name, value)| command.env(name, value));
        let [time] = self.medians(|| {
            let terminal = native_pty_system().openpty(PtySize::default()).unwrap();
            let (mut screen, mut shown) = (terminal.master.try_clone_reader().unwrap(), Vec::new());
            let clock = Instant::now();
            let mut child = terminal.slave.spawn_command(command.clone()).unwrap();
            drop(terminal.slave);
            while !holds(&shown, READY) {
                let mut piece = [0; 4096];
                let size = screen.read(&mut piece).unwrap_or_default();
                assert!(size > 0, "no prompt: {}", String::from_utf8_lossy(&shown));
                shown.extend(&piece[..size]);
            }
            let elapsed = clock.elapsed();
            child.kill().and_then(|()| child.wait()).unwrap();
            [elapsed.as_secs_f64() * 1e3]
        });
        format!("{time:.1} ms from the start to an interactive prompt that takes keys")
    }

    /// One run of each size: they are long enough to be steady.
    pub fn map(&self) -> String {
        const JOBS: usize = 64;
        let run = |items: usize, latency: Duration| {
            let project =
                Project::with(&[("~/.claude/commands/label.md", "Label this: $ARGUMENTS")]);
            project
                .write("items.txt", (0..items).map(|n| format!("item {n}\n")).collect::<String>());
            let service = Service::start(None, move |_| -> Reply { say(ANSWER).delay(latency) });
            let mut command = stopwatch::command(&self.binary, &project, service.url());
            command.args(["map", "/label", "-j", &JOBS.to_string(), "--model", MODEL]);
            command.stdin(File::open(project.path("items.txt")).unwrap());
            let reading = stopwatch::time(&mut command, &project).unwrap();
            assert_eq!(reading.output.lines().filter(|line| line.contains(ANSWER)).count(), items);
            reading
        };
        let (paced, many) = (run(10_000, LATENCY), run(100_000, Duration::ZERO));
        let ideal = 10_000.0 / JOBS as f64 * LATENCY.as_secs_f64() * 1e3;
        format!(
            "10,000 items, {JOBS} at once, {LATENCY:?} each: {:.1} s, {:.1}% of the ideal rate, peak {:.1} MB\n\
             100,000 items with no latency: {:.1} s, peak {:.1} MB",
            paced.milliseconds / 1e3,
            ideal / paced.milliseconds * 100.0,
            paced.peak_mb,
            many.milliseconds / 1e3,
            many.peak_mb,
        )
    }

    fn time(&self, project: &Project, service: &Service, args: &[&str]) -> Reading {
        let mut command = stopwatch::command(&self.binary, project, service.url());
        let reading =
            stopwatch::time(command.args(args).args(["--model", MODEL]), project).unwrap();
        assert!(reading.output.contains(ANSWER));
        reading
    }

    /// The median of each figure, after a run that warms up.
    fn medians<const N: usize>(&self, mut measure: impl FnMut() -> [f64; N]) -> [f64; N] {
        let samples: Vec<_> = (0..=self.runs).map(|_| measure()).collect();
        std::array::from_fn(|figure| median(samples[1..].iter().map(|sample| sample[figure])))
    }
}

/// Adds tool turns to the project's one conversation, compacted every 500 KB as a real one is.
fn grow_transcript(project: &Project, size: usize) {
    const TURN: usize = 2_500;
    let folder = project.path("~/.local/state/claude-cli/sessions");
    let path = fs::read_dir(folder).unwrap().next().unwrap().unwrap().path();
    let mut file = BufWriter::new(File::options().append(true).open(path).unwrap());
    let output = "src/ledger.rs:12: let total = \"sum\";\n".repeat(53);
    for left in (0..size / TURN).rev() {
        if left % 200 == 199 {
            let summary = json!({"role": "user", "content": [text("The work so far.")]});
            writeln!(file, "{}", json!({"type": "compaction", "messages": [summary]})).unwrap();
        }
        let id = if left == 0 { "toolu_last".into() } else { format!("toolu_{left}") };
        let call = json!({"type": "tool_use", "id": id, "name": "Bash", "input": {"command": "grep -rn total src"}});
        let result = json!({"type": "tool_result", "tool_use_id": id, "content": [text(&output)], "is_error": false});
        for (role, block) in [("assistant", call), ("user", result)] {
            let message = json!({"role": role, "content": [block]});
            writeln!(
                file,
                "{}",
                json!({"type": role, "timestamp": "2026-01-01T00:00:00Z", "message": message})
            )
            .unwrap();
        }
    }
    file.flush().unwrap();
}
