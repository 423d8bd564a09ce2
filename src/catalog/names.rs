//! What an entry may be called, and who gets a name that several want.

use std::collections::{BTreeMap, HashMap, hash_map};

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::roots::Root;
use super::summary::Summary;
use super::{Entry, Kind, Problem, Scope, Standing};
use crate::config::Settings;

/// The names that an entry asks for.
#[derive(Clone, Debug, Default)]
pub struct Names {
    /// From the file's place, or a subagent's `name`.
    own: String,
    /// A skill's `name`, where that differs.
    declared: Option<String>,
    /// With the folders above it, for when the others are taken.
    qualified: Option<String>,
    /// Without its namespace, for when nothing else answers to that.
    short: Option<String>,
    /// Found in mid-conversation, when the names that are in use must not move.
    late: bool,
}

impl Names {
    pub fn plain(name: impl Into<String>) -> Self {
        Self { own: name.into(), ..Self::default() }
    }

    pub fn new(root: &Root, route: &str, summary: &Summary) -> Result<Self> {
        ensure!(is_presentable(route), "its name has `<`, `>` or a character that cannot be seen");
        let (folders, leaf) = route.split_at(route.rfind('/').map_or(0, |slash| slash + 1));
        let folders = folders.replace('/', ":");
        let space =
            root.plugin.as_ref().map_or_else(String::new, |plugin| format!("{}:", plugin.name));
        let declared =
            summary.name.as_deref().map(|name| name.strip_prefix(&space).unwrap_or(name));
        let declared = declared.filter(|name| can_declare(root.kind, name));
        let called = declared.unwrap_or(leaf);
        let own = match root.kind {
            Kind::Skill => format!("{space}{leaf}"),
            Kind::Agent if root.plugin.is_none() => called.to_owned(),
            Kind::Agent | Kind::Command => format!("{space}{folders}{called}"),
        };
        let qualified = match &root.nested_in {
            Some(way) => Some(format!("{way}:{called}")),
            None if root.kind == Kind::Skill && !folders.is_empty() => {
                Some(format!("{space}{folders}{called}"))
            }
            None => None,
        };
        Ok(Self {
            declared: (root.kind == Kind::Skill && called != leaf)
                .then(|| format!("{space}{called}")),
            short: own.contains(':').then(|| called.to_owned()),
            late: root.nested_in.is_some(),
            qualified,
            own,
        })
    }

    pub fn best(&self) -> &str {
        self.declared.as_ref().unwrap_or(&self.own)
    }
}

fn can_declare(kind: Kind, name: &str) -> bool {
    let fits_its_kind = match kind {
        Kind::Skill => !name.contains(|c: char| c.is_whitespace() || c == '/'),
        Kind::Agent => !name.contains(':'),
        Kind::Command => false,
    };
    fits_its_kind && !name.is_empty() && !name.starts_with('-') && is_presentable(name)
}

/// Whether a name can be shown to a person or a model without passing for something else.
pub fn is_presentable(name: &str) -> bool {
    !name.contains(|c: char| {
        c.is_control()
            || matches!(c, '<' | '>' | '\u{ad}' | '\u{feff}' | '\u{e0000}'..='\u{e007f}')
            || matches!(c, '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}')
    })
}

/// Entries that share one set of names.
#[derive(Clone, Default)]
pub struct Shelf {
    entries: Vec<Entry>,
    holders: HashMap<String, usize>,
}

impl Shelf {
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn find(&self, name: &str) -> Option<&Entry> {
        self.holders.get(name).map(|&index| &self.entries[index])
    }

    pub fn nearest(&self, name: &str) -> Option<&Entry> {
        let typed = name.to_lowercase();
        let distances = self.holders.iter().map(|(known, &index)| {
            let known = known.to_lowercase();
            let leaf = known.rsplit(':').next().unwrap_or(&known);
            let edits = [&known, leaf].map(|form| strsim::osa_distance(&typed, form));
            let abbreviates = typed.len() >= 3 && known.contains(&typed);
            (edits[0].min(edits[1]), abbreviates, index)
        });
        let most_edits = typed.chars().count().div_ceil(3);
        let close = distances.filter(|&(edits, abbreviates, _)| edits <= most_edits || abbreviates);
        close.map(|(edits, _, index)| (edits, index)).min().map(|(_, index)| &self.entries[index])
    }

    pub fn add(&mut self, mut entries: Vec<Entry>) {
        if entries.is_empty() {
            return;
        }
        if !self.entries.is_empty() {
            entries.splice(..0, self.entries.drain(..));
        }
        self.entries = entries;
        self.entries.sort_by_cached_key(precedence);
        self.holders = HashMap::with_capacity(self.entries.len());
        let mut contenders: Vec<usize> = (0..self.entries.len()).collect();
        contenders.retain(|&index| {
            matches!(self.entries[index].standing, Standing::Active | Standing::Shadowed(_))
        });
        let ranks: Vec<_> = self.entries.iter().map(precedence).collect();
        for equals in contenders.chunk_by(|&a, &b| ranks[a] == ranks[b]) {
            // Among equals, a folder's own name beats the same name declared in another's file.
            let won: Vec<bool> = equals
                .iter()
                .map(|&at| self.claim(self.entries[at].names.own.clone(), at))
                .collect();
            equals.iter().zip(won).for_each(|(&index, won_own)| self.settle(index, won_own));
        }
        self.hand_out_short_names();
    }

    fn claim(&mut self, name: String, index: usize) -> bool {
        *self.holders.entry(name).or_insert(index) == index
    }

    fn settle(&mut self, index: usize, won_own: bool) {
        let Names { own, declared, qualified, .. } = self.entries[index].names.clone();
        let mut win = |name: Option<String>| name.filter(|name| self.claim(name.clone(), index));
        let (declared, qualified) = (win(declared), win(qualified));
        let name = declared.or_else(|| won_own.then(|| own.clone())).or(qualified);
        let standing = match (&name, self.find(&own)) {
            (None, Some(holder)) => Standing::Shadowed(holder.path.clone()),
            _ => Standing::Active,
        };
        let entry = &mut self.entries[index];
        (entry.name, entry.standing) = (name.unwrap_or(own), standing);
    }

    /// A short name that two entries want goes to neither, so that it never runs the wrong one.
    fn hand_out_short_names(&mut self) {
        let mut wanted: HashMap<&str, Option<usize>> = HashMap::new();
        for (index, entry) in self.entries.iter().enumerate().filter(|(_, entry)| entry.is_active())
        {
            if let Some(short) = &entry.names.short {
                wanted.entry(short).and_modify(|only| *only = None).or_insert(Some(index));
            }
        }
        for (short, only) in wanted {
            if let (Some(index), hash_map::Entry::Vacant(free)) =
                (only, self.holders.entry(short.into()))
            {
                free.insert(index);
            }
        }
    }
}

/// Lower wins. A user's skill beats the project's, while for subagents it is the other way round.
fn precedence(entry: &Entry) -> (bool, u8, Kind) {
    let rank = match entry.scope {
        Scope::Managed => 0,
        Scope::Flag => 1,
        Scope::Project if entry.kind == Kind::Agent => 2,
        Scope::User => 3,
        Scope::Project => 4,
        Scope::Plugin => 5,
        Scope::Mcp => 6,
        Scope::Bundled => 7,
    };
    (entry.names.late, rank, entry.kind)
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Override {
    On,
    NameOnly,
    UserInvocableOnly,
    Off,
}

/// The `skillOverrides` setting.
#[derive(Clone, Default)]
pub struct Overrides(BTreeMap<String, Override>);

impl Overrides {
    pub fn read(settings: &Settings, problems: &mut Vec<Problem>) -> Self {
        Self(super::merged_setting(settings, "skillOverrides", problems))
    }

    pub fn apply(&self, entry: &mut Entry) {
        let chosen = self.0.get(entry.names.best()).or_else(|| self.0.get(&entry.names.own));
        match chosen.filter(|_| entry.plugin.is_none()) {
            None | Some(Override::On) => {}
            Some(Override::NameOnly) => entry.shows_description = false,
            Some(Override::UserInvocableOnly) => entry.model_invocable = false,
            Some(Override::Off) => entry.standing = Standing::Off,
        }
    }
}
