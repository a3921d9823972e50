//! What the user has asked for during a frame, in order.

use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use std::sync::Arc;

use nice_plug::prelude::ParamPtr;
use tasto_dsp::Profile;
use tasto_media::FileKind;
use tasto_perform::Setup;
use tasto_session::clip::{Clip, ClipId};
use tasto_session::{Command, ExportScope};

pub enum Request {
    Session(Command),
    Gesture(ParamPtr, Gesture),
    /// Tells the host that its project needs saving.
    ReportChanges,
    /// With the folder to begin in.
    OpenAudio(Option<PathBuf>),
    LocateAudio(ClipId),
    SaveAudio(Arc<Clip>),
    OpenGuide,
    UseAsGuide(PathBuf),
    LearnFromFiles,
    LoadProfile,
    SaveProfile(Profile),
    OpenSetups,
    SaveSetups(Vec<Setup>),
    /// For this zone of the set-up of this name.
    ChooseSoundFont(String, usize),
    ListMidiPorts,
    SaveNotes(ExportScope),
    /// As this kind of file, whatever the format is.
    SaveNotesAs(ExportScope, FileKind),
    /// Hands the clip's MusicXML to the program that the system has for it.
    OpenInNotationProgram,
    DragNotes(ExportScope),
    /// The button that began that drag has come up.
    LetGo,
}

/// One step in changing a parameter, as hosts want it for writing automation.
#[derive(Clone, Copy)]
pub enum Gesture {
    Begin,
    /// To this normalized value.
    Set(f32),
    End,
}

/// Every widget shares it, so it is filled through a shared reference.
#[derive(Default)]
pub struct Outbox {
    requests: RefCell<Vec<Request>>,
    /// The gesture that is open, and how far it has been dragged before rounding to a step.
    pub dragging: Cell<Option<(ParamPtr, f32)>>,
}

impl Outbox {
    pub fn push(&self, request: Request) {
        self.requests.borrow_mut().push(request);
    }

    pub fn end_gesture(&self) {
        if let Some((param, _)) = self.dragging.take() {
            self.push(Request::Gesture(param, Gesture::End));
        }
    }

    pub fn take(&self) -> Vec<Request> {
        self.requests.take()
    }
}
