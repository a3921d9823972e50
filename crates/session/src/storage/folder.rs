//! The takes folder, and the names of the files in it.

use std::cmp::Reverse;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::error::Error;

/// Names another folder than the user's usual one.
const VARIABLE: &str = "TASTO_TAKES";
/// Within the takes folder: where takes go when they are cleared.
pub(super) const CLEARED: &str = "Cleared";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TakeKind {
    Capture,
    Lesson,
    Played,
}

impl TakeKind {
    fn title_and_ending(self) -> (&'static str, &'static str) {
        match self {
            Self::Capture => ("Capture", "wav"),
            Self::Lesson => ("Lesson", "wav"),
            Self::Played => ("Played", "mid"),
        }
    }

    /// As `Capture 2026-03-01 18.05.42`.
    pub fn title_now(self) -> String {
        let now = chrono::Local::now().format("%Y-%m-%d %H.%M.%S");
        format!("{} {now}", self.title_and_ending().0)
    }

    /// As `Capture 2026-03-01 18.05.42 [0c4f9e].wav`. Two instances may begin in one second.
    pub fn file_name(self, title: &str) -> String {
        let ending = self.title_and_ending().1;
        format!("{title} [{:06x}].{ending}", fastrand::u32(..1 << 24))
    }

    /// The kind and the title, if the name is one that [`TakeKind::file_name`] gives.
    fn of(name: &str) -> Option<(Self, &str)> {
        let (title, rest) = name.rsplit_once(" [")?;
        let (tag, ending) = rest.split_once("].")?;
        let named = (title.split_once(' ')?.0, ending);
        let mut kinds = [Self::Capture, Self::Lesson, Self::Played].into_iter();
        let kind = kinds.find(|kind| kind.title_and_ending() == named)?;
        (tag.len() == 6).then_some((kind, title))
    }
}

/// A take in the folder.
pub struct TakeFile {
    pub path: PathBuf,
    /// Its kind, and when it was made.
    pub title: String,
    pub bytes: u64,
    /// Who needs it, in the user's words.
    pub used_by: Option<String>,
    pub(super) kind: TakeKind,
    pub(super) modified: SystemTime,
}

pub(crate) fn users_folder() -> PathBuf {
    let usual = || dirs::data_local_dir().unwrap_or_else(std::env::temp_dir);
    let chosen = std::env::var_os(VARIABLE).filter(|folder| !folder.is_empty());
    let folder = chosen.map_or_else(|| usual().join("tasto").join("takes"), PathBuf::from);
    std::path::absolute(&folder).unwrap_or(folder)
}

/// The name of a take's file. The path may come from another system, with the other slash.
pub(crate) fn name_of(path: &Path) -> String {
    let path = path.to_string_lossy();
    path.rsplit(['/', '\\']).next().unwrap_or("").to_owned()
}

/// Where a project's file is now: one that has gone is looked for in the takes folder too.
pub(crate) fn locate(path: &Path, folder: &Path) -> PathBuf {
    let name = name_of(path);
    let places = [path, &folder.join(&name), &folder.join(CLEARED).join(&name)];
    let found = places.into_iter().find(|place| place.is_file());
    found.unwrap_or(path).to_owned()
}

pub(super) fn make(folder: &Path) -> Result<(), Error> {
    fs::create_dir_all(folder).map_err(|cause| {
        Error::new(format!(
            "{}: cannot make this folder: {cause}",
            folder.display()
        ))
    })
}

/// Nothing is ever deleted, since no take can be made again.
pub(super) fn move_to_cleared(take: &Path) -> Result<(), Error> {
    let cleared = take.with_file_name(CLEARED);
    make(&cleared)?;
    let (name, ending) = (take.file_stem(), take.extension());
    let place = tasto_media::unused_path(
        &cleared,
        name.unwrap_or_default(),
        ending.unwrap_or_default(),
    );
    fs::rename(take, place)
        .map_err(|cause| Error::new(format!("{}: cannot be moved: {cause}", take.display())))
}

/// Newest first, and without whatever else the user keeps there.
pub(super) fn take_files(folder: &Path) -> Vec<TakeFile> {
    let describe = |entry: fs::DirEntry| {
        let (name, metadata) = (entry.file_name(), entry.metadata().ok()?);
        let (kind, title) = TakeKind::of(name.to_str()?).filter(|_| metadata.is_file())?;
        Some(TakeFile {
            path: entry.path(),
            kind,
            title: title.to_owned(),
            bytes: metadata.len(),
            used_by: None,
            modified: metadata.modified().ok()?,
        })
    };
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut files = Vec::from_iter(entries.filter_map(describe));
    files.sort_by_key(|file| Reverse(file.modified));
    files
}
