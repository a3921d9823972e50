//! Opening files, and writing them so that nothing is lost.

use std::ffi::OsStr;
use std::fmt;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tempfile::NamedTempFile;

use crate::error::{Cause, Error, Result};
use crate::seal::{Fingerprint, Seal};

/// Writes a whole file, or leaves what was there. A reader never sees half of it.
pub fn write_atomically(path: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
    write_atomically_with(path.as_ref(), |file| file.write_all(bytes))
}

/// The same, for contents that are made as they are written.
pub(crate) fn write_atomically_with(
    path: &Path,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> Result<()> {
    let written = match is_device(path) {
        true => File::create(path).and_then(|mut device| write(&mut device)),
        false => NewFile::create(path).and_then(|mut new| {
            write(new.file())?;
            new.replace()
        }),
    };
    written.map_err(not_written(path))
}

/// Like [`write_atomically`], but a file that is in the way is kept under another name, unless it
/// is empty, or the same, or bears an unbroken [`Seal`] of the same recording as the new one.
pub fn write_without_loss(path: &Path, bytes: &[u8]) -> Result<Option<Kept>> {
    if is_device(path) {
        return write_atomically(path, bytes).map(|()| None);
    }
    let written = NewFile::create(path).and_then(|mut new| {
        new.file().write_all(bytes)?;
        new.replace_without_loss(Seal::of_bytes(bytes))
    });
    written.map_err(not_written(path))
}

/// Finds out before long work that its result could not be written here.
pub fn check_writable(path: &Path) -> Result<()> {
    match is_device(path) {
        true => Ok(()),
        false => NewFile::create(path).map(drop).map_err(not_written(path)),
    }
}

/// Waits for the lock on a file, which is made if need be. It is held until the result is dropped.
pub fn lock_file(path: &Path) -> Option<File> {
    let mut options = File::options();
    let file = options.create(true).append(true).read(true).open(path);
    file.ok().filter(|file| file.lock().is_ok())
}

/// Whether it is a pipe or a device. Renaming onto one would destroy it.
pub fn is_device(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|it| !it.is_file() && !it.is_dir())
}

pub(crate) fn not_written(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| {
        let Cause(cause) = error.into();
        Cause(format!("cannot be written: {cause}")).at(path)
    }
}

/// A file that made way for a new one. It displays as a sentence for the user.
#[derive(Debug)]
pub struct Kept {
    path: PathBuf,
    new_path: PathBuf,
    is_of_another_recording: bool,
}

impl fmt::Display for Kept {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let reason = match self.is_of_another_recording {
            true => "was made from another recording",
            false => "may hold your own work",
        };
        let (path, new_path) = (self.path.display(), self.new_path.display());
        write!(f, "{path} {reason}, so it is kept as {new_path}")
    }
}

/// `name.ending` in this folder if nothing has that name, or else `name 2.ending`, and so on.
pub fn unused_path(folder: &Path, name: impl AsRef<OsStr>, ending: impl AsRef<OsStr>) -> PathBuf {
    first_numbered(folder, name.as_ref(), ending.as_ref(), is_unused)
}

fn is_unused(path: &Path) -> bool {
    path.symlink_metadata().is_err()
}

fn first_numbered(
    folder: &Path,
    name: &OsStr,
    ending: &OsStr,
    will_do: impl Fn(&Path) -> bool,
) -> PathBuf {
    let numbered = |number: u32| {
        let mut name = name.to_owned();
        if number > 1 {
            name.push(format!(" {number}"));
        }
        folder.join(name).with_added_extension(ending)
    };
    let found = (1..).map(numbered).find(|path| will_do(path));
    found.expect("a folder cannot hold so many")
}

fn have_same_contents(a: &Path, b: &Path) -> bool {
    let length = |path: &Path| {
        let file = path.symlink_metadata().ok().filter(fs::Metadata::is_file);
        file.map(|file| file.len())
    };
    let fingerprint = |path| Fingerprint::of_file(path).ok();
    length(a).is_some_and(|bytes| length(b) == Some(bytes))
        && fingerprint(a).is_some_and(|sum| fingerprint(b) == Some(sum))
}

/// A hidden file, which takes the place of `path` once it is whole, and is deleted otherwise.
pub(crate) struct NewFile {
    path: PathBuf,
    hidden: NamedTempFile,
    _listed: Unfinished,
}

impl NewFile {
    pub fn create(path: &Path) -> io::Result<Self> {
        // Write through a symbolic link, not over it.
        let target = path.is_symlink().then(|| path.canonicalize().ok());
        let path = target.flatten().unwrap_or_else(|| path.to_owned());
        let old = fs::metadata(&path).ok();
        if let Some(old) = &old {
            check_replaceable(&path, old)?;
        }
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let folder = std::path::absolute(&path)?.with_file_name("");
        let mut unfinished = unfinished_files();
        // Only the kind, since tempfile's message names the hidden file.
        let hidden = builder.prefix(".tasto-").tempfile_in(folder);
        let hidden = hidden.map_err(|error| error.kind())?;
        unfinished.push(hidden.path().to_owned());
        drop(unfinished);
        if let Some(old) = old {
            // Some file systems have no permissions to keep.
            let _ = hidden.as_file().set_permissions(old.permissions());
        }
        Ok(Self {
            path,
            _listed: Unfinished(hidden.path().to_owned()),
            hidden,
        })
    }

    pub fn file(&mut self) -> &mut File {
        self.hidden.as_file_mut()
    }

    pub fn replace(mut self) -> io::Result<()> {
        self.file().sync_all()?;
        let mut hidden = Some(self.hidden);
        patiently(|| {
            let file = hidden.take().expect("a failure gives it back");
            file.persist(&self.path).map(drop).map_err(|failure| {
                hidden = Some(failure.file);
                failure.error
            })
        })
    }

    /// `seal` is the one that the new file bears.
    pub fn replace_without_loss(mut self, seal: Option<Seal>) -> io::Result<Option<Kept>> {
        // A full disk may show only now, and must find the old file in its place.
        self.file().sync_all()?;
        let kept = self.keep_old_file(seal)?;
        self.replace().map(|()| kept)
    }

    /// Moves `take.mid` to `take.old.mid`, or `take.old 2.mid`, unless it can be made again.
    fn keep_old_file(&self, seal: Option<Seal>) -> io::Result<Option<Kept>> {
        let path = &self.path;
        if is_unused(path) || fs::metadata(path).is_ok_and(|old| old.len() == 0) {
            return Ok(None);
        }
        let recordings = seal.and_then(|new| Some((new.recording, Seal::of_file(path)?.recording)));
        if recordings.is_some_and(|(new, old)| new == old)
            || have_same_contents(path, self.hidden.path())
        {
            return Ok(None);
        }
        let name = Path::new(path.file_stem().unwrap_or_default()).with_added_extension("old");
        let new_path = first_numbered(
            &path.with_file_name(""),
            name.as_os_str(),
            path.extension().unwrap_or_default(),
            |other| is_unused(other) || have_same_contents(other, path),
        );
        if is_unused(&new_path) {
            patiently(|| fs::rename(path, &new_path))?;
        }
        Ok(Some(Kept {
            path: path.clone(),
            new_path,
            is_of_another_recording: recordings.is_some(),
        }))
    }
}

/// A rename asks only whether the folder may be written.
fn check_replaceable(path: &Path, old: &fs::Metadata) -> io::Result<()> {
    let is_denied = || {
        let opened = File::options().write(true).open(path);
        opened.is_err_and(|error| error.kind() == io::ErrorKind::PermissionDenied)
    };
    if !old.is_file() {
        Err(io::Error::other("a folder or a device has this name"))
    } else if old.permissions().readonly() || is_denied() {
        Err(io::Error::other("the file is read-only"))
    } else {
        Ok(())
    }
}

/// Windows renames no file that is open, as one is for a moment while a virus scanner reads it.
fn patiently(mut rename: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    const PAUSE: Duration = Duration::from_millis(20);
    let retries = if cfg!(windows) { 50 } else { 0 };
    for _ in 0..retries {
        if rename().is_ok() {
            return Ok(());
        }
        std::thread::sleep(PAUSE);
    }
    rename()
}

fn unfinished_files() -> MutexGuard<'static, Vec<PathBuf>> {
    static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    PATHS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A temporary file that [`delete_unfinished_files`] deletes, for as long as this lives.
pub(crate) struct Unfinished(PathBuf);

impl Unfinished {
    pub fn new(path: &Path) -> Self {
        unfinished_files().push(path.to_owned());
        Self(path.to_owned())
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        unfinished_files().retain(|path| *path != self.0);
    }
}

/// For a program that is about to end without unwinding: deletes the half-written files of all
/// threads. A thread that writes a file after this waits for ever.
pub fn delete_unfinished_files() {
    let unfinished = unfinished_files();
    for path in unfinished.iter() {
        let _ = fs::remove_file(path);
    }
    std::mem::forget(unfinished);
}

/// Opens an ordinary file that has something in it.
pub(crate) fn open(path: &Path) -> std::result::Result<File, Cause> {
    let metadata = fs::metadata(path)?;
    if metadata.is_dir() {
        Err("this is a folder, not a file".into())
    } else if !metadata.is_file() {
        Err("this is a pipe or a device, not a file".into())
    } else if metadata.len() == 0 {
        Err("the file is empty".into())
    } else {
        Ok(File::open(path)?)
    }
}

/// Reads a whole file of a `kind` that is never longer than `max_bytes`.
pub(crate) fn read_small(
    path: &Path,
    kind: &str,
    max_bytes: usize,
) -> std::result::Result<Vec<u8>, Cause> {
    read_small_stream(open(path)?, kind, max_bytes)
}

pub(crate) fn read_small_stream(
    stream: impl Read,
    kind: &str,
    max_bytes: usize,
) -> std::result::Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    stream.take(max_bytes as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > max_bytes {
        let limit = max_bytes / 1024;
        return Err(Cause(format!(
            "too large to be {kind}: the limit is {limit} KiB"
        )));
    }
    Ok(bytes)
}

/// The whole of a file that should be small. `kind` says what it should be: "a set-up".
pub fn read_small_file(path: &Path, kind: &str, max_bytes: usize) -> Result<Vec<u8>> {
    read_small(path, kind, max_bytes).map_err(|cause| cause.at(path))
}

/// The first bytes of a file, or none if it cannot be read.
pub(crate) fn head(path: &Path, bytes: u64) -> Vec<u8> {
    let mut head = Vec::new();
    if let Ok(file) = open(path) {
        let _ = file.take(bytes).read_to_end(&mut head);
    }
    head
}
