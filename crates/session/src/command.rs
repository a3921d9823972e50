//! What can be asked of a session. Parameters are not among it, since they go through the host.

use std::path::PathBuf;

use tasto_transcript::ExportFormat;

use crate::clip::ClipCommand;
use crate::notice::Notice;
use crate::piano::PianoCommand;
use crate::set_list::SetListCommand;
use crate::sound_check::SoundCheckCommand;

/// A change to a session. None waits for slow work or touches the disk.
pub enum Command {
    /// For the clip.
    Clip(ClipCommand),
    /// For the piano's profile.
    Piano(PianoCommand),
    /// For the set-ups.
    SetList(SetListCommand),
    /// The system's MIDI port that the plugin sends to as well. An empty name is a port of its own.
    SetMidiPort(Option<String>),
    /// For the sound check.
    SoundCheck(SoundCheckCommand),
    /// Ends every note, and the audition.
    Panic,
    /// From 0, the clip's recording alone, to 1, its notes alone.
    SetAuditionMix(f32),
    /// Begins the live takes afresh. Their files stay.
    ClearLiveLog,
    /// Looks at what the takes folder holds.
    SurveyFolder,
    /// Moves these takes to its `Cleared` folder, but for any that are in use.
    ClearTakes(Vec<PathBuf>),
    /// Opens it in the system's file manager.
    ShowFolder,
    /// The state is saved to this file, and nowhere else, by a program of this name.
    SetProjectFile(String, PathBuf),
    /// The host has named the track that Tasto is on.
    SetTrackName(String),
    /// The host has been told that its project has changed.
    MarkReported,
    /// Counts the overruns from zero again.
    ClearOverruns,
    /// `None` dismisses the notice.
    Notify(Option<Notice>),
    /// For all that is saved or dragged from now on.
    SetExportFormat(ExportFormat),
    /// In points.
    SetWindowSize([f32; 2]),
}

impl From<ClipCommand> for Command {
    fn from(command: ClipCommand) -> Self {
        Self::Clip(command)
    }
}

impl From<PianoCommand> for Command {
    fn from(command: PianoCommand) -> Self {
        Self::Piano(command)
    }
}

impl From<SetListCommand> for Command {
    fn from(command: SetListCommand) -> Self {
        Self::SetList(command)
    }
}

impl From<SoundCheckCommand> for Command {
    fn from(command: SoundCheckCommand) -> Self {
        Self::SoundCheck(command)
    }
}

impl From<Notice> for Command {
    fn from(notice: Notice) -> Self {
        Self::Notify(Some(notice))
    }
}
