//! The checks that need no network.

use std::path::Path;

use super::{Finding, Status};
use crate::agent::Workspace;
use crate::catalog::{Catalog, Kind};
use crate::config::{Paths, atomic};
use crate::process::Sandbox;
use crate::tools::shell;

/// How many of a catalog's broken files are named.
const PROBLEMS_SHOWN: usize = 5;

pub fn examine(workspace: &Workspace) -> Vec<(&'static str, Finding)> {
    let Workspace { config, .. } = workspace;
    let (system, processor) = (std::env::consts::OS, std::env::consts::ARCH);
    vec![
        (
            "version",
            Status::Ok.because(format!("{} on {system} {processor}", env!("CARGO_PKG_VERSION"))),
        ),
        ("settings", settings(workspace)),
        ("trust", trust(workspace)),
        ("catalog", catalog(&workspace.catalog)),
        ("programs", programs(workspace)),
        ("sandbox", sandbox(workspace)),
        ("state", state(&config.paths)),
    ]
}

fn settings(Workspace { config, notices, .. }: &Workspace) -> Finding {
    let files: Vec<_> =
        config.settings.layers.iter().map(|layer| config.paths.short(&layer.path)).collect();
    let summary =
        if files.is_empty() { "no files; the defaults apply".into() } else { files.join(", ") };
    Finding::noting(summary, notices.clone())
}

fn trust(Workspace { catalog, trust, withheld, .. }: &Workspace) -> Finding {
    if withheld.is_empty() && trust.covers(&catalog.powers()) {
        return Status::Ok
            .because("the project's settings, skills and commands ask for no more than they get");
    }
    Status::Warn
        .because("the project asks for powers that are not granted; `claude-cli trust` shows them")
}

fn catalog(catalog: &Catalog) -> Finding {
    let counts = Kind::ALL.map(|kind| {
        let count = catalog.entries().filter(|entry| entry.kind == kind).count();
        format!("{}: {count}", kind.folder_name())
    });
    let problems = catalog.problems();
    let advice = format!("{} could not be used; `claude-cli lint` says more", problems.len());
    let shown = problems.iter().take(PROBLEMS_SHOWN).map(ToString::to_string);
    Finding::noting(counts.join(", "), shown.chain((!problems.is_empty()).then_some(advice)))
}

fn programs(Workspace { config, .. }: &Workspace) -> Finding {
    let find = |name| which::which_in(name, config.env.path("PATH"), &config.paths.cwd).ok();
    match (find("bash"), find("git")) {
        (Some(bash), Some(git)) => {
            Status::Ok.because(format!("{}, {}", bash.display(), git.display()))
        }
        (None, _) => Status::Fail.because("bash is not on PATH, so no command can run"),
        (_, None) => {
            Status::Warn.because("git is not on PATH; /commit, /review and `install` need it")
        }
    }
}

fn sandbox(Workspace { config, policy, .. }: &Workspace) -> Finding {
    let (usual, notices) = match shell::launcher(config, policy, false) {
        Ok(started) => started,
        Err(error) => return Status::Fail.because(error),
    };
    if usual.sandbox().is_some() {
        return Finding::noting("on".into(), notices);
    }
    match Sandbox::detect(usual.find("bwrap")) {
        Ok(sandbox) => Finding::noting(
            "off; --sandbox works here".into(),
            notices.into_iter().chain(sandbox.weakness()),
        ),
        Err(why) => Status::Warn.because(format!("not available: {why}")),
    }
}

fn state(paths: &Paths) -> Finding {
    let probe = |folder: &Path| {
        atomic::create_private_folder(folder)?;
        std::io::Write::write_all(&mut tempfile::tempfile_in(folder)?, b"probe")
    };
    let folder = paths.short(&paths.state);
    match probe(&paths.state) {
        Ok(()) => Status::Ok.because(format!("{folder} can be written")),
        Err(error) => Status::Fail.because(format!(
            "cannot write in {folder}: {error}; XDG_STATE_HOME names another place"
        )),
    }
}
