//! `claude-cli sessions`: the stored conversations.

use anyhow::{Context, Result, anyhow};
use console::{Alignment, truncate_str};
use jiff::{SignedDuration, Timestamp};

use super::table::table;
use super::{Exit, misuse};
use crate::config::{Environment, Paths, clock};
use crate::session::{Format, SessionError, Store, Summary};
use crate::ui;

#[derive(clap::Args, Debug)]
#[command(args_conflicts_with_subcommands = true)]
pub struct SessionsArgs {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    listing: Listing,
}

#[derive(clap::Subcommand, Debug)]
enum Action {
    /// List this folder's conversations, newest first (the default)
    List(Listing),
    /// Print a conversation, with tool calls cut short
    Show(Choice),
    /// Print a conversation in full
    Export {
        #[command(flatten)]
        choice: Choice,
        /// Print JSON instead of Markdown
        #[arg(long)]
        json: bool,
    },
    /// Give a conversation a name to resume it by
    Rename {
        /// An id, the start of one, or a name
        conversation: String,
        /// The new name
        #[arg(value_parser = clap::builder::NonEmptyStringValueParser::new())]
        name: String,
    },
    /// Delete conversations, with those of their subagents
    Delete {
        /// Ids, the starts of ids, or names
        #[arg(required_unless_present = "older_than")]
        conversations: Vec<String>,
        /// Delete those of every folder that have not been used for this many days
        #[arg(long, value_name = "DAYS", conflicts_with = "conversations")]
        older_than: Option<u16>,
    },
}

#[derive(clap::Args, Debug)]
struct Listing {
    /// Include those of every folder
    #[arg(long)]
    all: bool,
    /// Show only the newest N
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// Print a JSON array
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args, Debug)]
struct Choice {
    /// An id, the start of one, or a name [default: this folder's latest]
    conversation: Option<String>,
}

pub async fn run(args: SessionsArgs) -> Result<Exit> {
    let cwd = std::env::current_dir().context("cannot open the working folder")?;
    let paths = Paths::locate(&cwd, &Environment::of_process())?;
    let sessions = Sessions { store: Store::new(&paths.state), paths };
    sessions.act(args.action.unwrap_or(Action::List(args.listing))).map_err(|error| {
        if error.downcast_ref().is_some_and(SessionError::is_misuse) {
            misuse(error)
        } else {
            error
        }
    })?;
    Ok(Exit::Done)
}

struct Sessions {
    store: Store,
    paths: Paths,
}

impl Sessions {
    fn act(&self, action: Action) -> Result<()> {
        match action {
            Action::List(listing) => self.list(&listing),
            Action::Show(choice) => self.print(choice, Format::Outline),
            Action::Export { choice, json: false } => self.print(choice, Format::Markdown),
            Action::Export { choice, json: true } => self.print(choice, Format::Json),
            Action::Rename { conversation, name } => {
                Ok(self.store.rename(&self.store.find(&conversation)?, &name)?)
            }
            Action::Delete { older_than: Some(days), .. } => {
                let cutoff = Timestamp::now() - SignedDuration::from_hours(24 * i64::from(days));
                let old = self.store.list(None)?.filter(|summary| summary.updated < cutoff);
                self.delete(old.map(|summary| summary.id).collect())
            }
            Action::Delete { conversations, .. } => {
                let ids = conversations.iter().map(|query| self.store.find(query));
                self.delete(ids.collect::<Result<_, _>>()?)
            }
        }
    }

    fn list(&self, listing: &Listing) -> Result<()> {
        let found = self.store.list((!listing.all).then_some(&self.paths.cwd))?;
        let found: Vec<Summary> = found.take(listing.limit.unwrap_or(usize::MAX)).collect();
        if listing.json {
            return Ok(ui::print_json(&found)?);
        }
        if found.is_empty() {
            let hint =
                if listing.all { "" } else { " in this folder; --all lists those of others" };
            ui::notice(&format!("there are no conversations{hint}"));
            return Ok(());
        }
        let zone = clock::zone();
        let mut rows =
            vec![["ID", "UPDATED", "FOLDER", "NAME", "FIRST PROMPT"].map(String::from).to_vec()];
        rows.extend(found.iter().map(|summary| {
            vec![
                summary.id.chars().take(8).collect(),
                zone.to_datetime(summary.updated).strftime("%F %R").to_string(),
                self.paths.short(&summary.cwd),
                summary.name.clone().unwrap_or_default(),
                truncate_str(&summary.title, 60, "…").into(),
            ]
        }));
        if !listing.all {
            rows.iter_mut().for_each(|row| drop(row.remove(2)));
        }
        Ok(ui::print(&table(&[Alignment::Left; 5], &rows))?)
    }

    fn print(&self, choice: Choice, format: Format) -> Result<()> {
        let id = match choice.conversation {
            Some(query) => self.store.find(&query)?,
            None => self.store.latest(&self.paths.cwd)?.ok_or_else(|| {
                misuse(anyhow!("this folder has no conversation; `claude-cli sessions --all` lists those of others"))
            })?,
        };
        Ok(ui::print(&self.store.export(&id, format)?)?)
    }

    fn delete(&self, ids: Vec<String>) -> Result<()> {
        self.store.delete(&ids)?;
        let plural = if ids.len() == 1 { "" } else { "s" };
        Ok(ui::print(&format!("Deleted {} conversation{plural}.", ids.len()))?)
    }
}
