//! A program to start, with all that it is given.

use std::ffi::OsString;
use std::path::PathBuf;

use super::Confinement;

#[derive(Clone)]
pub struct Command {
    /// The program and its arguments. A bare name is looked up on the children's `PATH`.
    pub(super) words: Vec<OsString>,
    pub(super) cwd: PathBuf,
    pub(super) variables: Vec<(OsString, OsString)>,
    pub(super) withheld: Vec<OsString>,
    pub(super) confinement: Option<Confinement>,
}

impl Command {
    pub fn new(program: impl Into<OsString>, cwd: impl Into<PathBuf>) -> Self {
        let (variables, withheld, confinement) = Default::default();
        Self { words: vec![program.into()], cwd: cwd.into(), variables, withheld, confinement }
    }

    /// A line for bash.
    pub fn shell(line: impl Into<OsString>, cwd: impl Into<PathBuf>) -> Self {
        // Under ssh, bash reads ~/.bashrc even for `-c`, and with it aliases that no rule has seen.
        Self::new("bash", cwd).args(["--norc", "-c"]).args([line])
    }

    pub fn args(mut self, args: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        self.words.extend(args.into_iter().map(Into::into));
        self
    }

    /// Adds to the variables that every child gets.
    pub fn variables(
        mut self,
        pairs: impl IntoIterator<Item = (impl Into<OsString>, impl Into<OsString>)>,
    ) -> Self {
        self.variables.extend(pairs.into_iter().map(|(name, value)| (name.into(), value.into())));
        self
    }

    /// Keeps these variables from the program.
    pub fn without(mut self, names: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        self.withheld.extend(names.into_iter().map(Into::into));
        self
    }

    /// It then starts in the launcher's sandbox, or not at all.
    pub fn confined(self, confinement: Confinement) -> Self {
        Self { confinement: Some(confinement), ..self }
    }
}
