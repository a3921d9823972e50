//! The files that one recording's results are written to.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use tasto_media::{FileKind, Fingerprint, MuseScore, Seal, write_atomically, write_without_loss};

use crate::options::Files;
use crate::places::{self, InputFiles};
use crate::transcribed::Transcribed;
use crate::usage_error::UsageError;

/// The default has no files.
#[derive(Default)]
pub struct Destination {
    files: Vec<(FileKind, PathBuf)>,
    /// It has no room for a seal, so that of the first file vouches for it.
    sent_table: Option<PathBuf>,
}

impl Destination {
    /// The first kind goes to `path`, which gets its ending if it has none. The others lie beside it.
    pub fn new(path: &Path, wanted: &Files) -> Self {
        let kinds = wanted.kinds();
        // Something like /dev/null is meant as it stands.
        let is_complete = tasto_media::ending(path).is_some() || tasto_media::is_device(path);
        let path = match kinds.first() {
            Some(first) if !is_complete => path.with_added_extension(first.endings()[0]),
            _ => path.to_owned(),
        };
        let file = |(index, kind): (usize, FileKind)| match index {
            0 => (kind, path.clone()),
            _ => (kind, path.with_extension(kind.endings()[0])),
        };
        Self {
            files: kinds.into_iter().enumerate().map(file).collect(),
            sent_table: wanted.sent.then(|| path.with_extension("sent.tsv")),
        }
    }

    /// In the order of their formats.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        let files = self.files.iter().map(|file| &file.1);
        files.chain(&self.sent_table).map(PathBuf::as_path)
    }

    /// Whether every file is there, unchanged since it was written under this seal.
    pub fn holds(&self, seal: Seal) -> bool {
        let is_sealed =
            |path| Seal::of_file(path).is_some_and(|old| Seal { table: None, ..old } == seal);
        self.files.iter().all(|file| is_sealed(&file.1))
            && (self.sent_table.iter()).all(|table| self.vouches_for(table, seal))
    }

    /// Finds out before the work whether its results have a place, and makes the folder.
    pub fn prepare(&self, inputs: &InputFiles) -> Result<()> {
        if self.files.iter().any(|file| file.0 == FileKind::Pdf) {
            MuseScore::find()?;
        }
        self.paths()
            .try_for_each(|path| places::prepare(path, inputs))
    }

    /// Returns the warnings: one for each file that had to make way, among them.
    pub fn write(&self, transcribed: &Transcribed) -> Result<Vec<String>> {
        let (mut seal, mut kept, mut warnings) = (transcribed.seal, Vec::new(), Vec::new());
        if let Some(path) = &self.sent_table {
            let table = transcribed.sent_table();
            match self.vouches_for(path, seal) {
                true => write_atomically(path, &table)?,
                false => kept.extend(write_without_loss(path, &table)?),
            }
            seal.table = Some(Fingerprint::of(&table));
        }
        for (kind, path) in &self.files {
            let bytes = transcribed.encode_with(*kind, seal, &mut warnings)?;
            kept.extend(write_without_loss(path, &bytes)?);
        }
        warnings.extend(kept.iter().map(ToString::to_string));
        Ok(warnings)
    }

    /// Whether this table was written with the first file, from the recording of this seal.
    fn vouches_for(&self, table: &Path, seal: Seal) -> bool {
        let old = self.files.first().and_then(|file| Seal::of_file(&file.1));
        let sum = old
            .filter(|old| old.recording == seal.recording)
            .and_then(|old| old.table);
        sum.is_some() && sum == Fingerprint::of_file(table).ok()
    }
}

impl Transcribed {
    /// Writes the format that `path` ends in, or with no ending all those of the options. In a
    /// folder, the files are named after the recording. Returns their paths, and any warnings.
    pub fn save(&self, path: &Path) -> Result<(Vec<PathBuf>, Vec<String>)> {
        let mut files = self.options.files.clone();
        let is_folder = places::names_folder(path);
        if !is_folder && let Some(kind) = places::kind(path, &Files::offered())? {
            files = files.with_only(kind);
        }
        let kinds = files.kinds();
        let problem = "--format none writes nothing: end the name in a format, such as .mid";
        ensure!(!kinds.is_empty(), UsageError(problem.into()));
        let has_sound = (self.performance.as_ref()).is_some_and(|it| it.sound.is_some());
        let problem = "a .wav needs --live, --setup and --format wav";
        ensure!(
            has_sound || !kinds.contains(&FileKind::Wav),
            UsageError(problem.into())
        );
        let in_folder = path
            .join(&self.piece().name)
            .with_added_extension(kinds[0].endings()[0]);
        let destination = Destination::new(if is_folder { &in_folder } else { path }, &files);
        destination.prepare(&self.protected)?;
        let warnings = destination.write(self)?;
        Ok((destination.paths().map(Path::to_owned).collect(), warnings))
    }
}
