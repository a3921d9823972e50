//! All that a view is given.

use tasto_session::clip::{Clip, ClipCommand};
use tasto_session::params::Parameters;
use tasto_session::{Command, Snapshot};
use tasto_transcript::Edit;

use crate::controls::Controls;
use crate::outbox::{Outbox, Request};
use crate::previews::Previews;

pub struct Scene<'a> {
    pub snapshot: &'a Snapshot,
    /// To be read here, and changed through `controls`.
    pub params: &'a Parameters,
    pub controls: Controls<'a>,
    pub outbox: &'a Outbox,
    pub previews: &'a Previews,
    /// The system's, as they were last listed.
    pub midi_ports: &'a [String],
    /// Otherwise this is the standalone.
    pub has_host: bool,
}

impl Scene<'_> {
    /// It takes effect after this frame.
    pub fn send(&self, command: impl Into<Command>) {
        self.outbox.push(Request::Session(command.into()));
    }

    pub fn edit(&self, clip: &Clip, edit: Edit) {
        self.send(ClipCommand::Edit(clip.id(), edit));
    }
}
