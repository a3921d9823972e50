//! A session as it was at one moment, for views to draw.

use std::path::PathBuf;
use std::sync::Arc;

use tasto_music::{Note, PedalSpan};
use tasto_transcript::ExportFormat;

use crate::clip::ClipSnapshot;
use crate::link::display::Display;
use crate::notice::Notice;
use crate::piano::PianoSnapshot;
use crate::set_list::SetListSnapshot;
use crate::sound_check::SoundCheckSnapshot;
use crate::storage::FolderContents;

/// It holds no lock, and shares the large things with its session.
pub struct Snapshot {
    /// While the session's own is the same, nothing here would look different.
    pub revision: u64,
    /// The meters and the evidence.
    pub display: Display,
    /// The live notes that are still in view, newest first. A held one has an infinite offset.
    pub recent_notes: Vec<Note>,
    /// Likewise the live pedal.
    pub recent_pedal: Vec<PedalSpan>,
    /// How many notes the last live take has.
    pub notes_in_last_take: usize,
    /// How many live notes are remembered.
    pub notes_in_all_takes: usize,
    /// From a key's strike to its note-on, over the last few notes.
    pub delay_ms: Option<f32>,
    /// How often the worker has fallen behind.
    pub overruns: u64,
    /// The latest thing to tell the user.
    pub notice: Option<Notice>,
    /// The clip, and what is on its way to becoming one.
    pub clips: ClipSnapshot,
    /// How far the audition has come, in the clip's seconds.
    pub audition_seconds: f64,
    /// From 0, the clip's recording alone, to 1, its notes alone.
    pub audition_mix: f32,
    /// The profile, and the learning of one.
    pub piano: PianoSnapshot,
    /// The set-ups, and which is playing.
    pub set_list: SetListSnapshot,
    /// The system's MIDI port that the plugin sends to as well.
    pub midi_port: Option<String>,
    /// The sound check, and what it has found.
    pub sound_check: SoundCheckSnapshot,
    /// Where captures and live takes are written.
    pub folder: PathBuf,
    /// What it held when it was last surveyed.
    pub folder_contents: Arc<FolderContents>,
    /// The file there that the last live take is written to.
    pub last_take_file: Option<PathBuf>,
    /// The user's work has changed, and the host has not been told.
    pub has_unreported_changes: bool,
    /// How notes are saved and dragged.
    pub export_format: ExportFormat,
    /// In points, once the window has been resized.
    pub window_size: Option<[f32; 2]>,
}
