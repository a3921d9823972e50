//! What can be asked about the clips, and what views are told of them.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use tasto_music::Note;
use tasto_transcript::{AnalysisOptions, Edit, Guide};

use super::capture::CaptureSnapshot;
use super::document::Clip;
use super::outline::{ClipId, ClipSource};

pub enum ClipCommand {
    /// Makes a new take, of a recording or a MIDI file. The one from before stays open until it has been read.
    Open(ClipSource),
    /// Goes with arming the `capture` parameter.
    PrepareCapture,
    /// Goes before disarming it. The capture becomes a take that has been removed.
    DiscardCapture,
    /// Opens another take.
    Select(ClipId),
    Remove(ClipId),
    /// Brings back the take that was last removed.
    BringBack,
    /// This file has the audio of that take.
    Locate(ClipId, PathBuf),
    /// Analyses the clip with these options, if it has not been. The notes from before stay meanwhile.
    Analyse(AnalysisOptions),
    /// Analyses it with the profile, the gate and the tuning as they are now. The edits stay.
    AnalyseAgain,
    /// Names the chords, with this guide.
    Guide(Guide),
    /// Stops reading and analysing.
    Cancel,
    /// Does nothing if that take is not open.
    Edit(ClipId, Edit),
    /// Plays the clip aloud from these seconds, or stops.
    Audition(Option<f64>),
    /// Plays this note alone, and then the moment of the clip in which it lies.
    AuditionNote(Note),
    /// What is played aloud goes round these seconds, once it has reached them.
    SetLoop(Option<Range<f64>>),
    /// Whether it is played at half speed.
    SetSlow(bool),
    /// The user has been shown this clip.
    MarkSeen(ClipId),
}

/// With the fraction done.
#[derive(Clone, Copy)]
pub enum Activity {
    Reading(f32),
    Analysing(f32),
}

pub struct ClipSnapshot {
    /// The take that is open.
    pub clip: Option<Arc<Clip>>,
    /// Oldest first. Of those that are not open, only the name and the length are up to date.
    pub takes: Vec<Arc<Clip>>,
    pub last_removed: Option<Arc<Clip>>,
    /// The clip arrived, and has not been shown.
    pub is_unseen: bool,
    /// The profile, the gate or the tuning has changed since the clip was analysed.
    pub is_outdated: bool,
    /// If the clip's key is in doubt, the pitch that its A may have instead.
    pub other_tuning_hz: Option<f32>,
    /// The clip's audio is being read again.
    pub is_reloading: bool,
    /// Why that failed.
    pub audio_problem: Option<String>,
    /// Its beats are being found again.
    pub is_counting: bool,
    /// The user's last choice, even if its analysis is still under way.
    pub options: AnalysisOptions,
    pub capture: Option<CaptureSnapshot>,
    pub activity: Option<Activity>,
    pub is_auditioning: bool,
    pub looped: Option<Range<f64>>,
    pub is_slow: bool,
}
