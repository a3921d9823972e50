//! One instance of Tasto: all that outlives a processor and a window.

#![expect(clippy::disallowed_types, reason = "the crate's one lock")]

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};
use std::time::Duration;

use nice_plug::prelude::{Param, ParamPtr};
use parking_lot::{Mutex, MutexGuard};
use tasto_dsp::Profile;
use tasto_music::Event;
use tasto_perform::Setup;

use crate::clip::{ClipCommand, ClipSource};
use crate::command::Command;
use crate::error::Error;
use crate::export::{ExportScope, Exportable};
use crate::host_state;
use crate::housekeeping::Housekeeping;
use crate::link::{AudioPorts, Signals, WorkerPorts};
use crate::notice::Notice;
use crate::params::Parameters;
use crate::piano::PianoCommand;
use crate::project::Project;
use crate::snapshot::Snapshot;
use crate::state::State;
use crate::storage;
use crate::transport::Transport;

/// The parameters, the piano profile, the clip and what was played. Clones share them all.
#[derive(Clone)]
pub struct Session(Arc<Inner>);

struct Inner {
    _housekeeping: Option<Housekeeping>,
    params: Arc<Parameters>,
    signals: Arc<Signals>,
    /// Held within one call only, and never while calling out to a host.
    state: Arc<Mutex<State>>,
}

impl Session {
    /// Default parameters, the factory templates and no clip. Captures and live takes are written
    /// to `tasto/takes` in the user's data folder, or to the folder that `TASTO_TAKES` names.
    pub fn new() -> Self {
        Self::with_takes_folder(storage::users_folder())
    }

    pub fn with_takes_folder(folder: PathBuf) -> Self {
        let (params, signals) = (Arc::<Parameters>::default(), Arc::default());
        let state = Arc::new(Mutex::new(State::new(
            Arc::clone(&params),
            Arc::clone(&signals),
            folder,
        )));
        let polled = (Arc::clone(&state), Arc::clone(&params));
        let housekeeping = Housekeeping::start(move || poll(&polled.0, &polled.1))
            .map_err(|problem| state.lock().apply(Notice::problem(problem).into()));
        Self(Arc::new(Inner {
            _housekeeping: housekeeping.ok(),
            params,
            signals,
            state,
        }))
    }

    /// Sets the parameter with this ID from text, as a user would type it: `"fast"`, `"-60 dB"`.
    pub fn set_parameter(&self, id: &str, text: &str) -> Result<(), Error> {
        let (param, normalized) = self.params().parse(id, text)?;
        self.set_normalized(param, normalized);
        Ok(())
    }

    /// The value of the parameter with this ID as it is shown, without its unit.
    pub fn parameter(&self, id: &str) -> Option<String> {
        self.params().text(id)
    }

    /// The parameters, the profiles, the takes' notes and the window's size, as versioned JSON.
    pub fn save_state(&self) -> String {
        host_state::to_json(self.params(), self.save_fields())
    }

    /// Restores what [`Session::save_state`] gave, in this or any earlier release. Only what
    /// differs is changed, and the takes and profiles that it does not hold stay, to go back to.
    pub fn load_state(&self, json: &str) -> Result<(), Error> {
        let fields = host_state::load_json(self.params(), json)?;
        self.mark_changed();
        self.load_fields(&fields)
    }

    /// Listens with this piano profile from now on.
    pub fn set_profile(&self, profile: Profile) {
        self.send(PianoCommand::SetProfile(Some(profile)));
    }

    /// Opens an audio file in the clip view, and analyses it on another thread.
    pub fn open_clip(&self, path: &Path) {
        self.send(ClipCommand::Open(ClipSource::File(path.to_owned())));
    }

    /// How often the worker has fallen behind the audio.
    pub fn overruns(&self) -> u64 {
        self.0.signals.overruns.load(Relaxed)
    }
}

/// For the editor, the plugin and the standalone.
impl Session {
    pub fn params(&self) -> &Parameters {
        &self.0.params
    }

    /// Sets a parameter where there is no host to go through: `set(|params| &params.mute, true)`.
    pub fn set<P: Param>(&self, choose: impl FnOnce(&Parameters) -> &P, value: P::Plain) {
        let param = choose(self.params());
        self.set_normalized(param.as_ptr(), param.preview_normalized(value));
    }

    pub fn set_normalized(&self, param: ParamPtr, normalized: f32) {
        self.params().set_normalized(param, normalized);
        self.mark_changed();
    }

    /// It has taken effect when this returns, though the work that it starts may go on.
    pub fn send(&self, command: impl Into<Command>) {
        self.0.state.lock().apply(command.into());
        drop(self.rendered());
    }

    pub fn snapshot(&self) -> Snapshot {
        self.rendered().snapshot()
    }

    /// Counts up whenever a snapshot would look different, but for the host's position.
    pub fn revision(&self) -> u64 {
        self.0.signals.changes() + self.params().selector.changes()
    }

    /// Counts up whenever the user's work changes: a take, a correction, a profile, a lesson or a set-up.
    pub fn edits(&self) -> u64 {
        self.0.state.lock().edits()
    }

    /// For a change that the session cannot see, as when a host moves a parameter.
    pub fn mark_changed(&self) {
        self.0.signals.changed();
    }

    /// What has been played on the piano since the last call, on the clock of [`Snapshot::display`].
    /// Nothing is kept before the first.
    pub fn take_played(&self) -> Vec<Event> {
        self.0.state.lock().take_played()
    }

    /// Returns once each that the set list names has been read, or has failed to be.
    pub fn wait_for_soundfonts(&self) {
        while self.0.state.lock().poll_fonts() {
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    /// The one that is playing.
    pub fn setup(&self) -> Setup {
        self.0.state.lock().setup()
    }

    /// As [`Command::SetMidiPort`] gave it.
    pub fn midi_port(&self) -> Option<String> {
        self.0.state.lock().midi_port()
    }

    /// Where the host was at the last frame.
    pub fn transport(&self) -> Transport {
        self.0.state.lock().display().transport
    }

    /// `None` if there are no such notes.
    pub fn exportable(&self, scope: &ExportScope) -> Option<Exportable> {
        self.rendered().exportable(scope)
    }

    /// All that is saved besides the parameters.
    pub fn save_fields(&self) -> BTreeMap<String, String> {
        let project = self.0.state.lock().project();
        project.to_fields()
    }

    /// Whether [`Session::load_state`] could read the parameters in this.
    pub fn check_state(json: &str) -> Result<(), Error> {
        host_state::load_json(&Parameters::default(), json).map(drop)
    }

    /// Returns once all that was played and captured has been written, if it can be. This is for a
    /// program that may be ended before it has dropped its session.
    pub fn flush_takes(&self) {
        let written = self.0.state.lock().flush_takes();
        // It is never sent anything, only dropped.
        let _ = written.recv();
    }

    /// Restores each part that can be read, and reports the first that cannot. Those are saved
    /// back as they came.
    pub fn load_fields(&self, fields: &BTreeMap<String, String>) -> Result<(), Error> {
        let Some((project, outcome)) = Project::from_fields(fields, self.params().transform())
        else {
            return Ok(());
        };
        self.0.state.lock().restore(project);
        drop(self.rendered());
        outcome
    }

    pub fn downgrade(&self) -> WeakSession {
        WeakSession(Arc::downgrade(&self.0))
    }

    pub(crate) fn connect(&self, sample_rate: u32, max_block: usize) -> (AudioPorts, WorkerPorts) {
        // A bounce may follow at once, and must have its sounds.
        self.wait_for_soundfonts();
        self.rendered().connect(sample_rate, max_block)
    }

    pub(crate) fn poll(&self) {
        poll(&self.0.state, self.params());
    }

    fn rendered(&self) -> MutexGuard<'_, State> {
        lock_rendered(&self.0.state, self.params())
    }

    pub(crate) fn signals(&self) -> &Arc<Signals> {
        &self.0.signals
    }
}

/// Returns whether any capture or task is under way.
fn poll(state: &Mutex<State>, params: &Parameters) -> bool {
    let is_busy = state.lock().poll();
    drop(lock_rendered(state, params));
    is_busy
}

/// Locks the state once its clip shows what it holds. The lock is let go while the clip is rendered.
fn lock_rendered<'a>(state: &'a Mutex<State>, params: &Parameters) -> MutexGuard<'a, State> {
    let (mut state, settings) = (state.lock(), params.settings());
    while let Some(mut transcript) = state.unrendered(&settings) {
        MutexGuard::unlocked(&mut state, || transcript.render());
        state.adopt_rendering(&transcript);
    }
    state.publish_playback();
    state
}

impl Default for Session {
    fn default() -> Self {
        Self::new()
    }
}

/// For a thread that may outlive the plugin, and must not keep its session running.
pub struct WeakSession(Weak<Inner>);

impl WeakSession {
    /// `None` once the session has gone.
    pub fn upgrade(&self) -> Option<Session> {
        self.0.upgrade().map(Session)
    }
}
