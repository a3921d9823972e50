//! The live takes in the takes folder, as MIDI files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use tasto_media::{encode, write_atomically};
use tasto_music::{Grid, HostBars, Piece};
use tasto_transcript::{ExportFormat, Transcript};

use super::folder::{self, TakeFile, TakeKind};
use super::replay::is_replay;
use crate::error::Error;

/// How many of the latest are offered.
const MOST_PLAYED: usize = 50;

/// A live take that was written to the folder, by this Tasto or another.
pub struct PlayedTake {
    pub path: PathBuf,
    /// Named after when it was played.
    pub piece: Piece,
}

/// Reads each file once.
#[derive(Default)]
pub(super) struct PlayedTakes(BTreeMap<(PathBuf, SystemTime), Arc<PlayedTake>>);

impl PlayedTakes {
    /// Of these files, and in their order.
    pub fn latest(&mut self, files: &[TakeFile]) -> Vec<Arc<PlayedTake>> {
        let mut known = std::mem::take(&mut self.0);
        let played = files.iter().filter(|file| file.kind == TakeKind::Played);
        let takes = played.filter_map(|file| {
            let key = (file.path.clone(), file.modified);
            let take = known.remove(&key).or_else(|| load(file))?;
            self.0.insert(key, Arc::clone(&take));
            Some(take)
        });
        takes.take(MOST_PLAYED).collect()
    }

    /// Writes a take, unless it only repeats others. That may show only as it grows.
    pub fn save(&mut self, folder: &Path, path: &Path, piece: &Piece) -> Result<(), Error> {
        let (others, is_written) = (self.latest(&folder::take_files(folder)), path.exists());
        // Of two instances that hear one track, only one may give way.
        let earlier = others.iter().filter(|it| !is_written || *it.path < *path);
        let earlier = Vec::from_iter(earlier.map(|take| &take.piece.music.notes[..]));
        if is_replay(&piece.music.notes, &earlier) {
            let _ = std::fs::remove_file(path);
            return Ok(());
        }
        let export = transcript_of(piece.clone()).export(&ExportFormat::default());
        Ok(write_atomically(path, &encode(&export))?)
    }
}

/// Live playing, in the bars that the piece has.
pub(crate) fn transcript_of(piece: Piece) -> Transcript {
    let mut bars = HostBars::default();
    for (line, metre) in [(0.0, piece.metre)].into_iter().chain(piece.metre_changes) {
        bars.add(line, metre);
    }
    let grid = Grid::steady(piece.tempo, piece.metre).with_bars(&bars);
    Transcript::from_notes(&piece.name, piece.music, Some(grid))
}

fn load(file: &TakeFile) -> Option<Arc<PlayedTake>> {
    let (path, mut piece) = (file.path.clone(), tasto_media::load_piece(&file.path).ok()?);
    piece.name = file.title.clone();
    Some(Arc::new(PlayedTake { path, piece }))
}
