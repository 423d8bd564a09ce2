//! What a source holds: a marketplace, a plugin, or skills.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Map, Value};

use super::{Pin, Source};
use crate::catalog::plugin::manifest::{
    self, Listing, MANIFEST, MARKETPLACE, Manifest, Marketplace,
};
use crate::catalog::summary::Summary;
use crate::catalog::walk::{Found, Walk, skill_file_in};
use crate::catalog::{Kind, Problem};

/// Where a repository keeps its skills. Only the first that has any counts, as the others tend to
/// hold copies, or the skills for working on the repository itself.
const SKILL_FOLDERS: [&str; 4] = ["skills", "", ".claude/skills", ".agents/skills"];

/// A skill or plugin that can be installed.
#[derive(Clone)]
pub struct Offer {
    pub name: String,
    pub description: String,
    /// An error for a plugin that is listed with a source that we cannot fetch.
    pub source: Result<Source, String>,
    /// What its marketplace says of a plugin.
    pub(super) listing: Option<Listing>,
}

#[derive(Default)]
pub struct Offers {
    pub main: Vec<Offer>,
    /// The skills inside a plugin or marketplace, which can be had one by one.
    parts: Vec<Offer>,
    pub is_marketplace: bool,
    pub problems: Vec<Problem>,
}

impl Offers {
    /// `root` holds the files of the source's place.
    pub fn of(source: &Source, root: &Path) -> Result<Self> {
        let folder = &source.folder_in(root)?;
        let mut offers = Self::default();
        let skills = offers.skills(source, folder);
        if folder.join(MARKETPLACE).exists() {
            let Marketplace { plugins, metadata } = Marketplace::read(folder)?;
            let base = metadata["pluginRoot"].as_str().unwrap_or_default();
            offers.main =
                plugins.into_iter().map(|listing| Offer::listed(listing, source, base)).collect();
            (offers.parts, offers.is_marketplace) = (skills, true);
        } else if is_plugin(folder) {
            (offers.main, offers.parts) = (vec![Offer::plugin(source, folder)?], skills);
        } else if let claude = &folder.join(".claude")
            && skills.is_empty()
            && is_plugin(claude)
        {
            offers.main.push(Offer::plugin(&source.join(".claude"), claude)?);
        } else {
            offers.main.extend(skills);
        }
        Ok(offers)
    }

    pub fn named(&self, name: &str) -> Option<&Offer> {
        self.main.iter().chain(&self.parts).find(|offer| offer.name == name)
    }

    fn skills(&mut self, source: &Source, folder: &Path) -> Vec<Offer> {
        let is_one_skill = skill_file_in(folder).is_some();
        let places = if is_one_skill { &[""][..] } else { &SKILL_FOLDERS };
        let mut walks = places.iter().map(|place| Walk::skill_or_skills(&folder.join(place)));
        let walk = walks
            .find(|walk| !walk.files.is_empty() || !walk.plugins.is_empty())
            .unwrap_or_default();
        self.problems.extend(walk.problems);
        let at = |inner: &Path| {
            source.join(&inner.strip_prefix(folder).unwrap_or(inner).to_string_lossy())
        };
        let skills = walk
            .files
            .iter()
            .map(|file| (&file.path, Offer::skill(at(file.path.parent().unwrap_or(folder)), file)));
        let plugins = walk.plugins.iter().map(|root| (root, Offer::plugin(&at(root), root)));
        let sound = skills.chain(plugins).filter_map(|(path, offer)| {
            offer.map_err(|error| self.problems.push(Problem::new(path, error))).ok()
        });
        sound.collect()
    }
}

/// A plugin needs no manifest: commands, subagents or hooks in their usual places make it one.
fn is_plugin(folder: &Path) -> bool {
    let has = |kind: Kind| !Walk::markdown(&folder.join(kind.folder_name())).files.is_empty();
    let has_parts =
        || has(Kind::Command) || has(Kind::Agent) || folder.join("hooks/hooks.json").exists();
    folder.join(MANIFEST).exists() || (skill_file_in(folder).is_none() && has_parts())
}

impl Offer {
    fn skill(source: Source, file: &Found) -> Result<Self> {
        let summary = Summary::read(&file.path, file.stamp.size)?;
        // A repository that is one skill is often called `x-skill`, where the skill is `x`.
        let declared = summary.name.filter(|name| source.path.is_empty() && !name.contains(' '));
        let name = declared.unwrap_or_else(|| source.leaf());
        Ok(Self { name, description: summary.description, source: Ok(source), listing: None })
    }

    fn plugin(source: &Source, folder: &Path) -> Result<Self> {
        let Manifest { name, description, .. } = Manifest::read(folder)?.unwrap_or_default();
        let name = name.unwrap_or_else(|| source.leaf());
        let listing = Listing { name: name.clone(), source: Value::Null, fields: Map::new() };
        let description = description.as_str().unwrap_or_default().to_owned();
        Ok(Self { name, description, source: Ok(source.clone()), listing: Some(listing) })
    }

    fn listed(listing: Listing, marketplace: &Source, base: &str) -> Self {
        let description = listing.fields.get("description").and_then(Value::as_str);
        Self {
            name: listing.name.clone(),
            description: description.unwrap_or_default().to_owned(),
            source: listed_source(&listing.source, marketplace, base)
                .map_err(|error| error.to_string()),
            listing: Some(listing),
        }
    }

    /// How to make the package from `source`, whose place is at `root`.
    pub fn pin(&self, source: &Source, root: &Path) -> Result<Pin> {
        let mut pin = Pin::from(source.clone());
        let Some(listing) = &self.listing else { return Ok(pin) };
        let file = source.folder_in(root)?.join(MANIFEST);
        let own =
            file.exists().then(|| manifest::read_json(&file).context(MANIFEST)).transpose()?;
        pin.manifest =
            Some(listing.complete(own.clone())).filter(|whole| Some(whole) != own.as_ref());
        pin.only_listed_skills = listing.manifest()?.lists_every_skill;
        Ok(pin)
    }
}

fn listed_source(listed: &Value, marketplace: &Source, base: &str) -> Result<Source> {
    if let Some(path) = listed.as_str() {
        return Ok(marketplace.join(if path.starts_with('.') { "" } else { base }).join(path));
    }
    let field = |key: &str| listed[key].as_str();
    let address = match field("source") {
        Some("github") => field("repo"),
        Some("url" | "git-subdir") => field("url"),
        other => bail!(
            "its source is of the kind `{}`, and only folders and git are supported",
            other.unwrap_or("?")
        ),
    };
    let source = address.and_then(Source::remote).context("its source names no git repository")?;
    ensure!(
        marketplace.place.is_local() || !source.place.is_local(),
        "a remote marketplace may not name a repository on this computer"
    );
    let revision = field("sha").or(field("ref")).map(str::to_owned).or(source.revision.clone());
    Ok(Source { revision, ..source.join(field("path").unwrap_or_default()) })
}
