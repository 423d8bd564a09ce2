//! `claude-cli new`.

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::{Exit, misuse};
use crate::authoring::scaffold::Scaffold;
use crate::catalog::Kind;
use crate::config::{Environment, Paths};
use crate::ui;

#[derive(clap::Args, Debug)]
pub struct NewArgs {
    /// What to start
    #[arg(value_parser = PossibleValuesParser::new(["skill", "command", "agent"]).map(kind))]
    kind: Kind,
    /// Lowercase words joined by hyphens; a command's may have a namespace, as in db:migrate
    name: String,
    /// What it does, and when to use it
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// Put it in ~/.claude, for every project
    #[arg(long)]
    user: bool,
}

fn kind(name: String) -> Kind {
    Kind::ALL.into_iter().find(|kind| kind.to_string() == name).unwrap_or(Kind::Skill)
}

pub async fn run(args: NewArgs) -> Result<Exit> {
    let paths = Paths::locate(&std::env::current_dir()?, &Environment::of_process())?;
    let home = if args.user { paths.personal.clone() } else { paths.project.join(".claude") };
    let scaffold = Scaffold::plan(args.kind, &args.name, args.description.as_deref(), &home);
    let written = scaffold.map_err(misuse)?.write()?;
    for path in &written {
        ui::print(&paths.short(path))?;
    }
    let next = match args.kind {
        Kind::Agent => "`claude-cli lint`",
        Kind::Skill | Kind::Command => "`claude-cli lint` and `claude-cli eval`",
    };
    ui::notice(&format!("fill it in, then check it with {next}"));
    Ok(Exit::Done)
}
