//! Where a package comes from, and the ways that people write that.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::config::Paths;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Place {
    /// From the project's root if it lies within, so that the lock file holds in every clone.
    Folder(PathBuf),
    Git(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Source {
    #[serde(flatten)]
    pub place: Place,
    /// The branch, tag or commit that was asked for.
    #[serde(rename = "ref", skip_serializing_if = "Option::is_none")]
    pub revision: Option<String>,
    /// The way from the place's root.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub path: String,
}

impl Source {
    /// A folder, a git URL, `owner/repo[/path]` or a GitHub page. `#ref` may follow a repository.
    pub fn parse(written: &str, paths: &Paths) -> Result<Self> {
        let (address, revision) = match written.rsplit_once('#') {
            Some((address, revision)) if !paths.expand(written, &paths.cwd).exists() => {
                (address, Some(revision))
            }
            _ => (written, None),
        };
        ensure!(!address.is_empty(), "the source is empty; give a folder, a git URL or owner/repo");
        let source = match paths.expand(address, &paths.cwd).canonicalize() {
            Ok(local) if !local.is_dir() => {
                bail!("{written} is a file; give the folder that holds it")
            }
            Ok(local) if revision.is_some() || is_bare_repository(&local) => {
                Self::git(local.to_string_lossy())
            }
            Ok(local) => Self::at(Place::Folder(local)),
            Err(_) => match Self::remote(address) {
                Some(source) => source,
                None => bail!("{written} is not a folder, a git URL or owner/repo"),
            },
        };
        Ok(Self { revision: revision.map(str::to_owned).or(source.revision), ..source })
    }

    pub(super) fn remote(address: &str) -> Option<Self> {
        let short = address.strip_prefix("https://").unwrap_or(address);
        match short.strip_prefix("github.com/") {
            Some(page) => Self::on_github(page),
            None if address.contains(':') => Some(Self::git(address)),
            None => Self::on_github(address),
        }
    }

    fn on_github(page: &str) -> Option<Self> {
        let parts: Vec<&str> =
            page.trim_end_matches("/SKILL.md").trim_end_matches('/').split('/').collect();
        let (owner, repo, revision, path) = match &parts[..] {
            [owner, repo, "tree" | "blob", revision, path @ ..] => {
                (owner, repo, Some(revision), path)
            }
            [owner, repo, path @ ..] => (owner, repo, None, path),
            _ => return None,
        };
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
        let is_repository = !owner.is_empty() && owner.chars().all(is_plain) && !repo.is_empty();
        is_repository.then(|| Self {
            revision: revision.map(|revision| revision.to_string()),
            path: path.join("/"),
            ..Self::git(format!("https://github.com/{owner}/{}.git", repo.trim_end_matches(".git")))
        })
    }

    fn git(url: impl Into<String>) -> Self {
        Self::at(Place::Git(url.into()))
    }

    fn at(place: Place) -> Self {
        Self { place, revision: None, path: String::new() }
    }

    pub(super) fn join(&self, way: &str) -> Self {
        let parts =
            self.path.split('/').chain(way.split('/')).filter(|part| !matches!(*part, "" | "."));
        Self { path: parts.collect::<Vec<_>>().join("/"), ..self.clone() }
    }

    /// Its folder, given the real path at which the files of its place are.
    pub(super) fn folder_in(&self, root: &Path) -> Result<PathBuf> {
        let folder = root.join(&self.path).canonicalize().ok().filter(|folder| folder.is_dir());
        let folder = folder.filter(|folder| folder.starts_with(root));
        folder.with_context(|| format!("there is no folder {} inside {}", self.path, self.place))
    }

    /// What a package at its root is called, if it gives itself no name.
    pub(super) fn leaf(&self) -> String {
        let whole = format!("{}/{}", self.place, self.path);
        let leaf = whole.rsplit(['/', ':']).find(|part| !part.is_empty() && !part.starts_with('.'));
        leaf.unwrap_or_default().trim_end_matches(".git").to_owned()
    }
}

impl Place {
    /// Whether fetching it reads this computer's files.
    pub(super) fn is_local(&self) -> bool {
        match self {
            Self::Folder(_) => true,
            Self::Git(url) => url.starts_with(['/', '.', '~']) || url.starts_with("file:"),
        }
    }

    /// As it may be shown and stored: without a password or token.
    pub(super) fn public(&self) -> Self {
        let Self::Git(address) = self else { return self.clone() };
        match Url::parse(address) {
            Ok(mut url) if url.scheme().starts_with("http") => {
                url.set_password(None).and(url.set_username("")).ok();
                Self::Git(url.into())
            }
            _ => self.clone(),
        }
    }
}

fn is_bare_repository(folder: &Path) -> bool {
    folder.join("HEAD").is_file() && folder.join("objects").is_dir()
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.public() {
            Self::Folder(path) => path.display().fmt(formatter),
            Self::Git(url) => url.fmt(formatter),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repository_can_be_written_in_many_ways() {
        let scratch = tempfile::tempdir().unwrap();
        let paths =
            Paths::locate(scratch.path(), &[("HOME", "/home/u")].into_iter().collect()).unwrap();
        let kit = "https://github.com/me/kit.git";
        let cases = [
            ("me/kit", kit, None, "", "kit"),
            ("me/kit/skills/pdf#v2", kit, Some("v2"), "skills/pdf", "pdf"),
            ("github.com/me/kit.git", kit, None, "", "kit"),
            ("https://github.com/me/kit/blob/main/pdf/SKILL.md", kit, Some("main"), "pdf", "pdf"),
            (
                "git@example.com:kit.git#fix/one",
                "git@example.com:kit.git",
                Some("fix/one"),
                "",
                "kit",
            ),
            ("https://me:token@example.com/kit", "https://example.com/kit", None, "", "kit"),
        ];
        for (written, url, revision, path, leaf) in cases {
            let source = Source::parse(written, &paths).unwrap();
            let got = (
                source.place.to_string(),
                source.revision.as_deref(),
                &*source.path,
                source.leaf(),
            );
            assert_eq!(got, (url.into(), revision, path, leaf.into()));
        }
        for written in ["", "kit", "./no/such", "../gone", "~/gone", "/no/such"] {
            assert!(Source::parse(written, &paths).is_err(), "{written}");
        }
    }
}
