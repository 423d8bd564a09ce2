//! The path in a `Read(...)` or `Edit(...)` rule: gitignore syntax with four anchors.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Result, bail};
use globset::{Glob, GlobBuilder, GlobSet};

use super::places::{normalize, resolve};
use crate::config::Paths;

const GLOB_CHARACTERS: [char; 5] = ['*', '?', '[', '{', '\\'];

#[derive(Clone, Debug)]
pub struct PathPattern {
    /// `!pattern`, which takes paths out of earlier rules.
    pub exempts: bool,
    /// Deny and ask patterns reach further than allow patterns, so that a doubt is a refusal.
    restricts: bool,
    anchor: Anchor,
    /// The leading names that hold no wildcard.
    fixed: PathBuf,
    glob: Option<Glob>,
    /// Built on first use, since most runs never test a path against most rules.
    compiled: OnceLock<Option<GlobSet>>,
    starts: OnceLock<Vec<PathBuf>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Anchor {
    Root,
    Home,
    /// A single leading `/`, whose meaning depends on the file that holds the rule.
    Source,
    Cwd,
    AnyDepth,
}

impl PathPattern {
    pub fn parse(written: &str, restricts: bool) -> Result<Self> {
        let exempts = written.starts_with('!');
        if exempts && !restricts {
            bail!("`!` works only in deny and ask rules");
        }
        let (anchor, text) = split_anchor(written.strip_prefix('!').unwrap_or(written), restricts);
        let names: Vec<&str> = text.split('/').filter(|name| !name.is_empty()).collect();
        let (fixed, pattern) = if anchor == Anchor::AnyDepth {
            (PathBuf::new(), format!("**/{text}"))
        } else {
            let plain = names.iter().take_while(|name| !name.contains(GLOB_CHARACTERS)).count();
            (names[..plain].iter().collect(), names[plain..].join("/"))
        };
        let build = || {
            let ignores_case = restricts && cfg!(target_os = "macos");
            GlobBuilder::new(&pattern)
                .literal_separator(true)
                .case_insensitive(ignores_case)
                .build()
        };
        let glob = (!pattern.is_empty()).then(build).transpose()?;
        let (compiled, starts) = Default::default();
        Ok(Self { exempts, restricts, anchor, fixed, glob, compiled, starts })
    }

    /// The pattern for `path` alone.
    pub fn naming(path: &Path, paths: &Paths) -> String {
        let (prefix, rest) = match (path.strip_prefix(&paths.cwd), path.strip_prefix(&paths.home)) {
            (Ok(rest), _) => ("./", rest),
            (_, Ok(rest)) => ("~/", rest),
            _ => ("/", path),
        };
        format!("{prefix}{}", globset::escape(&rest.to_string_lossy()).replace('\\', r"\\"))
    }

    pub fn is_relative(&self) -> bool {
        matches!(self.anchor, Anchor::Cwd | Anchor::AnyDepth)
    }

    /// Whether the pattern names `path` itself. `source` is where its file's `/` starts.
    pub fn names(&self, path: &Path, source: &Path, paths: &Paths) -> bool {
        if self.anchor == Anchor::AnyDepth && self.restricts {
            // The folders above the project are not the rule's business, but all others are.
            let shared = path.iter().zip(&paths.project).take_while(|(a, b)| a == b).count();
            return self.fits(&path.iter().skip(shared).collect::<PathBuf>());
        }
        let starts = self.starts(source, paths);
        starts.iter().any(|start| path.strip_prefix(start).is_ok_and(|rest| self.fits(rest)))
    }

    /// Whether the pattern names `path` or a folder above it.
    pub fn covers(&self, path: &Path, source: &Path, paths: &Paths) -> bool {
        path.ancestors().any(|path| self.names(path, source, paths))
    }

    /// The folders or files below which every match lies, as written and with links resolved.
    pub fn starts(&self, source: &Path, paths: &Paths) -> &[PathBuf] {
        self.starts.get_or_init(|| {
            let mut bases = vec![match self.anchor {
                Anchor::Root => Path::new("/"),
                Anchor::Home => &paths.home,
                Anchor::Source => source,
                Anchor::Cwd | Anchor::AnyDepth => &paths.cwd,
            }];
            if self.restricts && self.is_relative() {
                bases.push(&paths.project);
            }
            let mut starts = Vec::new();
            for base in bases {
                let written = normalize(&base.join(&self.fixed));
                // A link inside the project must not carry an allow rule to wherever it points.
                let follows = self.restricts || matches!(self.anchor, Anchor::Root | Anchor::Home);
                let real =
                    if follows { resolve(&written) } else { resolve(base).join(&self.fixed) };
                starts.extend([written, real]);
            }
            starts.sort();
            starts.dedup();
            starts
        })
    }

    fn fits(&self, rest: &Path) -> bool {
        let is_start = rest.as_os_str().is_empty();
        let Some(glob) = &self.glob else { return is_start };
        let set = self.compiled.get_or_init(|| GlobSet::builder().add(glob.clone()).build().ok());
        !is_start && set.as_ref().map_or(self.restricts, |set| set.is_match(rest))
    }
}

/// The anchor and what follows it. A folder covers its content, so a final `/**` is dropped.
fn split_anchor(text: &str, restricts: bool) -> (Anchor, &str) {
    let prefixes =
        [("//", Anchor::Root), ("~/", Anchor::Home), ("/", Anchor::Source), ("./", Anchor::Cwd)];
    let prefixed = prefixes.iter().find_map(|(mark, at)| Some((*at, text.strip_prefix(mark)?)));
    let (anchor, whole) = match text {
        "~" => (Anchor::Home, ""),
        _ => prefixed.unwrap_or((Anchor::Cwd, text)),
    };
    let rest = whole.strip_suffix("/**").unwrap_or(whole).trim_end_matches('/');
    if matches!(rest, "" | "." | "**") {
        return (anchor, "");
    }
    let floats = match restricts {
        true => !rest.trim_start_matches("**/").contains('/') && rest != "..",
        false => prefixed.is_none() && !whole.trim_end_matches('/').contains('/') && rest != "..",
    };
    (if anchor == Anchor::Cwd && floats { Anchor::AnyDepth } else { anchor }, rest)
}
