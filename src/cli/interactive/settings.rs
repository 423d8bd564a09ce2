//! The built-ins that change how the conversation goes on: its model, mode and servers.

use anyhow::{Result, bail};
use console::Style;

use super::talk::Talk;
use crate::permission::Mode;
use crate::ui::terminal::figures::{count, tokens};
use crate::ui::terminal::style::{ACCENT, BAD, CAUTION, FAINT, GOOD, STRONG};
use crate::ui::terminal::{Item, Line, Menu};

const MODELS: [&str; 4] = ["haiku", "sonnet", "opus", "fable"];

/// The modes that a key can reach. The others have to be asked for by name.
const EVERYDAY_MODES: [Mode; 3] = [Mode::Default, Mode::AcceptEdits, Mode::Plan];

impl Talk {
    /// It shows the mode, unless that is the default.
    pub fn prompt(&self) -> Line {
        let (word, style): (_, Style) = match self.runtime.policy().mode() {
            Mode::Default => ("", ACCENT),
            Mode::AcceptEdits => ("edit", CAUTION),
            Mode::Plan => ("plan", GOOD),
            Mode::DontAsk => ("dontAsk", ACCENT),
            Mode::Bypass => ("bypass", BAD),
        };
        Line::new(format!("{word}> "), style.bold())
    }

    pub fn next_mode(&self) {
        let now = self.runtime.policy().mode();
        let next = EVERYDAY_MODES.into_iter().skip_while(|mode| *mode != now).nth(1);
        if let Err(error) = self.runtime.set_mode(next.unwrap_or_default()) {
            self.screen.error(&format!("{error:#}"));
        }
    }

    pub async fn mode(&self, name: &str) -> Result<()> {
        if name.is_empty() {
            let now = self.runtime.policy().mode();
            let items = EVERYDAY_MODES.map(|mode| Item::new(mode.name()).detail(meaning(mode)));
            let current = EVERYDAY_MODES.iter().position(|mode| *mode == now).unwrap_or_default();
            let picked =
                self.screen.pick("Which mode?", Menu::new(items.into()).starting_at(current));
            return picked
                .await
                .map_or(Ok(()), |index| self.runtime.set_mode(EVERYDAY_MODES[index]));
        }
        let mode = name.parse()?;
        self.runtime.set_mode(mode)?;
        self.remark(&format!("Mode {mode}: {}.", meaning(mode)));
        Ok(())
    }

    pub async fn model(&self, name: &str) -> Result<()> {
        let picked = if name.is_empty() { self.pick_model().await } else { Some(name.to_owned()) };
        let Some(name) = picked else { return Ok(()) };
        if name.contains(char::is_whitespace) {
            bail!("give one model, such as `/model opus`");
        }
        self.runtime.set_model(&name);
        let model = self.runtime.model();
        let price = if model.has_price() { "" } else { ", whose price is not known" };
        self.remark(&format!("The next request goes to {}{price}.", model.id));
        Ok(())
    }

    async fn pick_model(&self) -> Option<String> {
        let now = self.runtime.model();
        let mut models = Vec::from(MODELS.map(|name| self.runtime.models.resolve(name).0));
        let current = models.iter().position(|model| model.id == now.id).unwrap_or_else(|| {
            models.push(now);
            MODELS.len()
        });
        let items = models
            .iter()
            .map(|model| Item::new(&model.id).detail(format!("{} context", tokens(model.window))));
        let menu = Menu::new(items.collect()).starting_at(current);
        Some(models[self.screen.pick("Which model?", menu).await?].id.clone())
    }

    pub async fn mcp(&self, words: &str) -> Result<()> {
        let servers = &self.runtime.servers;
        match words.split_once(' ') {
            Some((switch @ ("on" | "off"), name)) => {
                servers.switch(name.trim(), switch == "on").await?
            }
            None if words.is_empty() => {}
            _ => bail!("use `/mcp`, `/mcp on NAME` or `/mcp off NAME`"),
        }
        let statuses = servers.statuses();
        let rows = statuses.iter().map(|server| {
            let state = match &server.error {
                Some(error) => Line::new(format!("{}: {error}", server.status), BAD),
                None => Line::plain(server.status)
                    .and(format!(" · {}", count(server.tools.len(), "tool")), FAINT),
            };
            (Line::new(&server.name, STRONG), state)
        });
        if statuses.is_empty() {
            self.remark("No MCP server is set up. Define one in .mcp.json or with --mcp-config.");
        }
        self.table("MCP servers", rows);
        Ok(())
    }
}

pub fn meaning(mode: Mode) -> &'static str {
    match mode {
        Mode::Default => "edits and commands ask first",
        Mode::AcceptEdits => "edits in the working folders do not ask",
        Mode::Plan => "no edits until you approve a plan",
        Mode::DontAsk => "what would ask is refused",
        Mode::Bypass => "almost nothing asks",
    }
}
