//! Who needs each file of the takes folder. It is written down in the folder's `.usage`, since every
//! Tasto on the computer shares the folder.
//!
//! | File | Holds |
//! |---|---|
//! | `TAKE.wav.json` | The projects that were saved with that take |
//! | `ID.running` | Nothing. It is locked for as long as that Tasto runs |
//! | `ID.open` | The takes that it has |
//!
//! What cannot be written is deleted, and what is missing counts as a use. So neither a full disk
//! nor a release that kept no such records makes a take look unused.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tasto_media::lock_file;

const FOLDER: &str = ".usage";
const UNKNOWN: &str = "an earlier project, perhaps";

/// A project, as far as Tasto can know it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SavedIn {
    /// For the user.
    pub name: String,
    /// Hosts do not tell where they save, nor which copies they keep. So with no file to look in,
    /// a take that was saved once is used for good.
    pub file: Option<PathBuf>,
}

impl SavedIn {
    /// Some project of the program that Tasto runs in. The name of its `track` may be empty.
    pub fn this_host(track: &str) -> Self {
        let program = std::env::current_exe().unwrap_or_default();
        let program = program.file_stem().unwrap_or("a DAW".as_ref());
        let place = match track {
            "" => "a project".to_owned(),
            track => format!("the track \"{track}\""),
        };
        Self {
            name: format!("{place} in {}", program.display()),
            file: None,
        }
    }
}

/// This Tasto's part in the records.
pub(super) struct Usage {
    folder: PathBuf,
    /// Its two files, but for their endings.
    own: PathBuf,
    running: Option<File>,
    open: BTreeSet<String>,
    is_published: bool,
}

impl Usage {
    pub fn new(takes_folder: &Path) -> Self {
        let folder = takes_folder.join(FOLDER);
        Self {
            own: folder.join(format!("{:016x}", fastrand::u64(..))),
            folder,
            running: None,
            open: BTreeSet::new(),
            is_published: true,
        }
    }

    /// For a take that is about to be made, and that no project has.
    pub fn add_take(&self, take: &str) {
        if fs::create_dir_all(&self.folder).is_ok() {
            write(&self.record(take), &Vec::<SavedIn>::new());
        }
    }

    pub fn mark_saved(&self, takes: &BTreeSet<String>, project: &SavedIn) {
        if takes.is_empty() {
            return;
        }
        let _lock = self.lock();
        for take in takes {
            let record = self.record(take);
            if record.exists() || self.folder.with_file_name(take).exists() {
                let mut projects = self.projects(take);
                if !projects.contains(project) {
                    projects.push(project.clone());
                    write(&record, &projects);
                }
            }
        }
    }

    pub fn set_open(&mut self, takes: BTreeSet<String>) {
        (self.open, self.is_published) = (takes, false);
    }

    /// Tells the others what is open here, if they have not been told.
    pub fn publish(&mut self) {
        if self.is_published {
            return;
        }
        let _ = fs::create_dir(&self.folder);
        let _lock = self.lock();
        let start = || lock_file(&self.own.with_extension("running"));
        self.running = self.running.take().or_else(start);
        self.is_published =
            self.running.is_some() && write(&self.own.with_extension("open"), &self.open);
    }

    /// The records cannot change while this is held.
    pub fn users(&self) -> Users<'_> {
        let lock = self.lock();
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let is_other = |path: &PathBuf| {
            path.extension() == Some("running".as_ref()) && path.with_extension("") != self.own
        };
        let mut open_elsewhere = Vec::new();
        for path in entries.map(|entry| entry.path()).filter(is_other) {
            let has_ended = File::open(&path).is_ok_and(|file| file.try_lock().is_ok());
            match has_ended {
                true => remove_instance(&path),
                false => open_elsewhere.push(read(&path.with_extension("open"))),
            }
        }
        Users {
            usage: self,
            open_elsewhere,
            project_files: BTreeMap::new(),
            _lock: lock,
        }
    }

    fn projects(&self, take: &str) -> Vec<SavedIn> {
        let (name, file) = (UNKNOWN.to_owned(), None);
        read(&self.record(take)).unwrap_or_else(|| vec![SavedIn { name, file }])
    }

    fn record(&self, take: &str) -> PathBuf {
        self.folder.join(take).with_added_extension("json")
    }

    fn lock(&self) -> Option<File> {
        lock_file(&self.folder.join("lock"))
    }
}

impl Drop for Usage {
    fn drop(&mut self) {
        if self.running.take().is_some() {
            remove_instance(&self.own);
        }
    }
}

pub(super) struct Users<'a> {
    usage: &'a Usage,
    /// For each other Tasto that runs, what it has open, if it could tell.
    open_elsewhere: Vec<Option<BTreeSet<String>>>,
    /// The text of each, if it could be read.
    project_files: BTreeMap<PathBuf, Option<String>>,
    _lock: Option<File>,
}

impl Users<'_> {
    /// Who needs this take, in the user's words. A project can only need one that `is_audio`.
    pub fn of(&mut self, take: &str, is_audio: bool) -> Option<String> {
        if self.usage.open.contains(take) {
            return Some("this project".into());
        }
        let projects = is_audio.then(|| self.usage.projects(take));
        let mut projects = projects.into_iter().flatten().rev();
        let saved = projects.find(|it| it.file.as_ref().is_none_or(|file| self.names(file, take)));
        let has_it = |open: &Option<BTreeSet<_>>| open.as_ref().is_none_or(|it| it.contains(take));
        let is_open = self.open_elsewhere.iter().any(has_it);
        (saved.map(|project| project.name)).or(is_open.then(|| "a Tasto that is running".into()))
    }

    fn names(&mut self, project_file: &Path, take: &str) -> bool {
        let read = |path: &PathBuf| match fs::read_to_string(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Some(String::new()),
            text => text.ok(),
        };
        let text = self.project_files.entry(project_file.to_owned());
        let text = text.or_insert_with_key(read);
        text.as_ref().is_none_or(|text| text.contains(take))
    }
}

fn remove_instance(path: &Path) {
    for ending in ["open", "running"] {
        let _ = fs::remove_file(path.with_extension(ending));
    }
}

fn read<T: DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

/// Returns whether it could. Half a record cannot be read, and so counts as a missing one.
fn write(path: &Path, value: &impl Serialize) -> bool {
    let is_written = serde_json::to_vec(value).is_ok_and(|json| fs::write(path, json).is_ok());
    if !is_written {
        let _ = fs::remove_file(path);
    }
    is_written
}
