//! The live takes in the takes folder, as MIDI files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::SystemTime;

use tasto_media::{encode, write_atomically};
use tasto_music::{Grid, HostBars, Piece};
use tasto_transcript::Transcript;

use super::folder::{self, TakeFile, TakeKind};
use super::replay::is_replay;
use crate::error::Error;

/// How many of the latest are offered.
const MOST_PLAYED: usize = 50;
/// A take that has kept its file up to this many notes is no replay.
const PROVEN_NOTES: usize = 500;

/// A live take that was written to the folder, by this Tasto or another.
pub struct PlayedTake {
    pub path: PathBuf,
    /// Named after when it was played.
    pub piece: Piece,
}

#[derive(Default)]
pub(super) struct PlayedTakes {
    /// Those that a window's menu holds need not be read again. No others stay in memory.
    read: BTreeMap<(PathBuf, SystemTime), Weak<PlayedTake>>,
}

impl PlayedTakes {
    /// Of these files, and in their order.
    pub fn latest(&mut self, files: &[TakeFile]) -> Vec<Arc<PlayedTake>> {
        let mut known = std::mem::take(&mut self.read);
        let played = files.iter().filter(|file| file.kind == TakeKind::Played);
        let takes = played.filter_map(|file| {
            let key = (file.path.clone(), file.modified);
            let take = known.remove(&key).and_then(|take| take.upgrade());
            let take = take.or_else(|| load(file))?;
            self.read.insert(key, Arc::downgrade(&take));
            Some(take)
        });
        takes.take(MOST_PLAYED).collect()
    }

    /// Writes a take, unless it only repeats others. That may show only as it grows.
    pub fn save(&mut self, folder: &Path, path: &Path, piece: &Piece) -> Result<(), Error> {
        let (notes, is_written) = (&piece.music.notes, path.exists());
        if !is_written || notes.len() < PROVEN_NOTES {
            let others = self.latest(&folder::take_files(folder));
            // Of two instances that hear one track, only one may give way.
            let earlier = others.iter().filter(|it| !is_written || *it.path < *path);
            let earlier = Vec::from_iter(earlier.map(|take| &take.piece.music.notes[..]));
            let is_replay = is_replay(notes, &earlier);
            drop(others);
            self.read.retain(|_, take| take.strong_count() > 0);
            if is_replay {
                let _ = std::fs::remove_file(path);
                return Ok(());
            }
        }
        let export = transcript_of(piece.clone()).export_so_far();
        Ok(write_atomically(path, &encode(&export))?)
    }
}

/// Live playing, in the bars that the piece has.
pub(crate) fn transcript_of(piece: Piece) -> Transcript {
    let mut bars = HostBars::default();
    for (line, metre) in piece.metres() {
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

#[cfg(test)]
mod tests {
    use tasto_music::Transcription;

    use super::*;

    #[test]
    fn a_long_take_is_written_whole_with_the_key_of_its_opening() {
        let (folder, minuet) = (tempfile::tempdir().unwrap(), tasto_media::demo::notes());
        let again = |time| {
            minuet
                .iter()
                .map(move |it| it.later_by(12.0 * f64::from(time)))
        };
        let notes = Vec::from_iter((0..20).flat_map(again));
        let (count, path) = (notes.len(), folder.path().join("take.mid"));
        let piece = Piece::new("", Transcription::new(notes, Vec::new()));
        let saved = PlayedTakes::default().save(folder.path(), &path, &piece);
        assert!(saved.is_ok() && count > 600);
        assert_eq!(tasto_media::load_midi(&path).unwrap().notes.len(), count);
        const G_MAJOR: [u8; 5] = [0xff, 0x59, 2, 1, 0];
        let bytes = std::fs::read(path).unwrap();
        assert!(bytes.windows(5).any(|event| event == G_MAJOR));
    }
}
