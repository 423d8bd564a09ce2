//! The skills and commands that are compiled into the binary.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use include_dir::{Dir, DirEntry, include_dir};

use super::entry::Content;
use super::names::Names;
use super::summary::Summary;
use super::{Entry, Kind, Scope};
use crate::config::{Paths, atomic};

static SKILLS: Dir = include_dir!("$CARGO_MANIFEST_DIR/skills");
static COMMANDS: Dir = include_dir!("$CARGO_MANIFEST_DIR/commands");

/// Their paths lie in the cache folder, where a skill is unpacked once it is used.
pub fn entries(paths: &Paths) -> Vec<Entry> {
    let home = paths.cache.join(concat!("bundled-", env!("CARGO_PKG_VERSION")));
    let skills = SKILLS.dirs().filter_map(|folder| {
        Some((Kind::Skill, folder.path(), folder.get_file(folder.path().join("SKILL.md"))?))
    });
    let commands = COMMANDS.files().filter_map(|file| {
        Some((Kind::Command, Path::new(file.path().to_str()?.strip_suffix(".md")?), file))
    });
    let entries = skills.chain(commands).filter_map(|(kind, name, file)| {
        let text = file.contents_utf8()?;
        let path = home.join(kind.folder_name()).join(file.path());
        let summary = Summary::parse(text).ok()?;
        let entry = Entry::new(kind, Names::plain(name.to_str()?), Scope::Bundled, path, summary);
        Some(Entry { content: Content::Bundled(text), ..entry })
    });
    entries.collect()
}

/// Makes `folder` hold the skill that it is named after, mending any file that differs.
pub fn unpack_skill(folder: &Path) -> io::Result<()> {
    let skill = folder.file_name().and_then(|name| SKILLS.get_dir(name));
    let (skill, all_skills) = skill.zip(folder.parent()).ok_or(io::ErrorKind::NotFound)?;
    unpack(skill, all_skills)
}

fn unpack(folder: &Dir, base: &Path) -> io::Result<()> {
    for entry in folder.entries() {
        let target = base.join(entry.path());
        match entry {
            DirEntry::Dir(inner) => unpack(inner, base)?,
            DirEntry::File(file) => {
                if !fs::read(&target).is_ok_and(|bytes| bytes == file.contents()) {
                    atomic::write_private(&target, file.contents())?;
                }
                // Modes are not compiled in, so a script is known by its first line.
                if file.contents().starts_with(b"#!") {
                    fs::set_permissions(&target, Permissions::from_mode(0o700))?;
                }
            }
        }
    }
    Ok(())
}
