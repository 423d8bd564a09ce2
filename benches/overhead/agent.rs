//! Who takes part, and how each is told to work unattended against the scripted model.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;
use walkdir::WalkDir;

use crate::service::{ANSWER, MODEL, count, holds, results_in};
use crate::support::{Project, Reply, say, tool};
use crate::{floor, stopwatch};

const PROMPT: &str = "go";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Ours,
    Floor,
    ClaudeCode,
    Codex,
    Pi,
    Opencode,
}

pub struct Agent {
    pub kind: Kind,
    pub name: &'static str,
    program: PathBuf,
}

impl Agent {
    pub fn ours(program: PathBuf) -> Self {
        Self { kind: Kind::Ours, name: "claude-cli", program }
    }

    pub fn floor() -> Self {
        Self { kind: Kind::Floor, name: "floor", program: std::env::current_exe().unwrap() }
    }

    pub fn peers() -> impl Iterator<Item = Self> {
        let peers = [
            (Kind::ClaudeCode, "claude"),
            (Kind::Codex, "codex"),
            (Kind::Pi, "pi"),
            (Kind::Opencode, "opencode"),
        ];
        peers.into_iter().filter_map(|(kind, name)| {
            let found = which::which(name).ok()?.canonicalize().ok()?;
            let program =
                if kind == Kind::Codex { native_codex(&found).unwrap_or(found) } else { found };
            Some(Self { kind, name, program })
        })
    }

    pub fn skills_folder(&self) -> &'static str {
        if self.kind == Kind::Codex { ".agents/skills" } else { ".claude/skills" }
    }

    /// Writes the agent's settings into `project`, and gives its command under the stopwatch.
    pub fn command(&self, project: &Project, url: &str) -> Command {
        let mut command = stopwatch::command(&self.program, project, url.into());
        let qualified = format!("anthropic/{MODEL}");
        match self.kind {
            Kind::Floor => command.arg(floor::ROLE),
            Kind::Ours | Kind::ClaudeCode => command
                .args([
                    "-p",
                    PROMPT,
                    "--model",
                    MODEL,
                    "--max-turns",
                    "1000",
                    "--allowedTools",
                    "Bash",
                ])
                .env("CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC", "1"),
            Kind::Codex => {
                project.write("~/.codex/config.toml", codex_settings(url));
                command.args(["exec", "--sandbox", "danger-full-access", PROMPT])
            }
            Kind::Pi => {
                let models = json!({"providers": {"anthropic": {"baseUrl": url}}});
                project.write("~/.pi/agent/models.json", models.to_string());
                command.args([
                    "--offline",
                    "--model",
                    &qualified,
                    "--skill",
                    self.skills_folder(),
                    "-p",
                    PROMPT,
                ])
            }
            Kind::Opencode => {
                let provider = json!({"anthropic": {"options": {"baseURL": format!("{url}/v1")}}});
                let settings = json!({"provider": provider, "permission": "allow"});
                let downloads = ["AUTOUPDATE", "MODELS_FETCH", "DEFAULT_PLUGINS", "LSP_DOWNLOAD"];
                command
                    .args(["run", "--title", "bench", "-m", &qualified, PROMPT])
                    .env("OPENCODE_CONFIG_CONTENT", settings.to_string())
                    .envs(downloads.map(|what| (format!("OPENCODE_DISABLE_{what}"), "1")))
            }
        };
        command
    }
}

impl Kind {
    /// The model's part: ask for `calls` commands, one a turn, and then answer.
    pub fn reply(self, body: &[u8], calls: usize) -> Reply {
        if self == Self::Codex {
            return responses_reply(count(body, r#""type":"function_call_output""#), calls);
        }
        let shell = if matches!(self, Self::Pi | Self::Opencode) { "bash" } else { "Bash" };
        let done = results_in(body);
        if done < calls && holds(body, &format!(r#""name":"{shell}""#)) {
            tool(shell, json!({"command": step(done), "description": "step"}))
        } else {
            say(ANSWER)
        }
    }
}

/// Its output cannot be had without a shell.
fn step(done: usize) -> String {
    format!("echo step-$((1000 + {done}))")
}

pub fn output_of_step(done: usize) -> String {
    format!("step-{}", 1000 + done)
}

/// Codex speaks only OpenAI's Responses API.
fn responses_reply(done: usize, calls: usize) -> Reply {
    let item = if done < calls {
        let arguments = json!({"cmd": step(done), "login": false}).to_string();
        json!({"type": "function_call", "call_id": format!("call_{done}"), "name": "exec_command", "arguments": arguments})
    } else {
        json!({"type": "message", "role": "assistant", "content": [{"type": "output_text", "text": ANSWER}]})
    };
    Reply::events(&[
        json!({"type": "response.output_item.done", "item": item}),
        json!({"type": "response.completed", "response": {"id": format!("resp_{done}")}}),
    ])
}

fn codex_settings(url: &str) -> String {
    format!(
        r#"
model = "gpt-5.4"
model_provider = "bench"
model_providers.bench = {{ name = "bench", base_url = "{url}/v1", wire_api = "responses" }}
analytics.enabled = false
features.plugins = false
"#
    )
}

/// npm's `codex` is a Node script that starts the real program. Timing that would be unfair.
fn native_codex(script: &Path) -> Option<PathBuf> {
    let packages = script.ancestors().find(|folder| folder.ends_with("@openai"))?;
    let files = WalkDir::new(packages).into_iter().flatten().map(walkdir::DirEntry::into_path);
    files
        .filter(|path| path.ends_with("codex") && path.is_file())
        .find(|path| path.iter().any(|part| part == "vendor"))
}
