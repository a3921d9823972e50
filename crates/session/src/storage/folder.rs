//! The takes folder, and the names of the files in it.

use std::cmp::Reverse;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use tasto_music::Piece;

use crate::error::Error;

/// Names another folder than the user's usual one.
const VARIABLE: &str = "TASTO_TAKES";
/// Within the takes folder: where takes go when they are cleared.
pub(crate) const CLEARED: &str = "Cleared";
/// How many of the latest live takes are offered.
const MOST_PLAYED: usize = 20;
/// A file that changed this lately may be a take that another Tasto is still writing.
const IN_USE: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TakeKind {
    Capture,
    Played,
}

impl TakeKind {
    fn title_and_ending(self) -> (&'static str, &'static str) {
        match self {
            Self::Capture => ("Capture", "wav"),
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
        let mut kinds = [Self::Capture, Self::Played].into_iter();
        let kind = kinds.find(|kind| kind.title_and_ending() == named)?;
        (tag.len() == 6).then_some((kind, title))
    }
}

/// A live take that was written to the folder, by this Tasto or another.
pub struct PlayedTake {
    /// Its file.
    pub path: PathBuf,
    /// Named after when it was played.
    pub piece: Piece,
}

/// What the folder held when it was last looked at.
#[derive(Default)]
pub struct FolderContents {
    /// How many takes.
    pub files: usize,
    /// Their size.
    pub bytes: u64,
    /// The latest, newest first.
    pub played: Vec<Arc<PlayedTake>>,
}

struct TakeFile {
    path: PathBuf,
    kind: TakeKind,
    title: String,
    bytes: u64,
    modified: SystemTime,
}

pub(crate) fn users_folder() -> PathBuf {
    let usual = || dirs::data_local_dir().unwrap_or_else(std::env::temp_dir);
    let chosen = std::env::var_os(VARIABLE).filter(|folder| !folder.is_empty());
    let folder = chosen.map_or_else(|| usual().join("tasto").join("takes"), PathBuf::from);
    std::path::absolute(&folder).unwrap_or(folder)
}

pub(super) fn make(folder: &Path) -> Result<(), Error> {
    fs::create_dir_all(folder).map_err(|cause| {
        Error::new(format!(
            "{}: cannot make this folder: {cause}",
            folder.display()
        ))
    })
}

pub(super) fn survey(folder: &Path) -> FolderContents {
    let files = take_files(folder);
    let played = files.iter().filter(|file| file.kind == TakeKind::Played);
    let load = |file: &TakeFile| {
        let mut piece = tasto_media::load_piece(&file.path).ok()?;
        piece.name = file.title.clone();
        let path = file.path.clone();
        Some(Arc::new(PlayedTake { path, piece }))
    };
    FolderContents {
        files: files.len(),
        bytes: files.iter().map(|file| file.bytes).sum(),
        played: played.filter_map(load).take(MOST_PLAYED).collect(),
    }
}

/// Returns how many files were deleted.
pub(super) fn clear(folder: &Path, keep: &[PathBuf]) -> Result<usize, Error> {
    let mut files = take_files(folder);
    files.retain(|file| {
        let is_fresh = file.modified.elapsed().is_ok_and(|age| age < IN_USE);
        !is_fresh && !keep.contains(&file.path)
    });
    for TakeFile { path, .. } in &files {
        fs::remove_file(path).map_err(|cause| {
            Error::new(format!("{}: cannot be deleted: {cause}", path.display()))
        })?;
    }
    Ok(files.len())
}

/// Newest first, and without whatever else the user keeps there.
fn take_files(folder: &Path) -> Vec<TakeFile> {
    let describe = |entry: fs::DirEntry| {
        let (name, metadata) = (entry.file_name(), entry.metadata().ok()?);
        let (kind, title) = TakeKind::of(name.to_str()?).filter(|_| metadata.is_file())?;
        Some(TakeFile {
            path: entry.path(),
            kind,
            title: title.to_owned(),
            bytes: metadata.len(),
            modified: metadata.modified().ok()?,
        })
    };
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut files = Vec::from_iter(entries.filter_map(describe));
    files.sort_by_key(|file| Reverse(file.modified));
    files
}
