//! One instance of Tasto: all that outlives a processor and a window.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use nice_plug::prelude::{ParamPtr, Params};
use parking_lot::{Mutex, MutexGuard};
use tasto_dsp::Profile;

use crate::audio::TapChunk;
use crate::clip::{ClipDesk, ClipSource};
use crate::display::{Display, DisplayWriter};
use crate::params::TastoParams;
use crate::performance::{Performance, Played};
use crate::piano::Piano;
use crate::signals::Signals;
use crate::{Error, state};

/// How often the keeper looks for work, while there is some and while there is none.
const BUSY_TICK: Duration = Duration::from_millis(25);
const IDLE_TICK: Duration = Duration::from_millis(50);

/// The parameters, the piano profile, the clip and what was played. Clones share them all.
#[derive(Clone)]
pub struct Session {
    shared: Arc<Shared>,
    _keeper: Arc<Keeper>,
}

impl Session {
    /// Default parameters, the factory templates and no clip.
    pub fn new() -> Self {
        let shared = Arc::new(Shared::new());
        Self {
            _keeper: Arc::new(Keeper::start(&shared)),
            shared,
        }
    }

    /// Sets the parameter with this ID from text, as a user would type it: `"fast"`, `"-60 dB"`.
    pub fn set_parameter(&self, id: &str, text: &str) -> Result<(), Error> {
        let param = self.shared.param(id);
        let param = param.ok_or_else(|| Error::new(format!("there is no parameter \"{id}\"")))?;
        // SAFETY: `param` points into `self.shared`.
        let value = unsafe {
            param.string_to_normalized_value(text).or_else(|| {
                let steps = param.step_count()?;
                let name = |&value: &f32| param.normalized_value_to_string(value, false);
                let mut choices = (0..=steps).map(|step| step as f32 / steps as f32);
                choices.find(|value| name(value).eq_ignore_ascii_case(text))
            })
        };
        let value = value.ok_or_else(|| Error::new(format!("\"{text}\" is no value for {id}")))?;
        self.shared.set_without_host(param, value);
        Ok(())
    }

    /// The value of the parameter with this ID as it is shown, without its unit.
    pub fn parameter(&self, id: &str) -> Option<String> {
        let param = self.shared.param(id)?;
        // SAFETY: `param` points into `self.shared`.
        Some(unsafe {
            param.normalized_value_to_string(param.unmodulated_normalized_value(), false)
        })
    }

    /// The parameters, the profile, the clip's notes and the window's size, as versioned JSON.
    pub fn save_state(&self) -> String {
        state::to_json(&self.shared)
    }

    /// Restores what [`Session::save_state`] gave, in this or any earlier release.
    pub fn load_state(&self, json: &str) -> Result<(), Error> {
        state::load_json(&self.shared, json)
    }

    /// Listens with this piano profile from now on.
    pub fn set_profile(&self, profile: Profile) {
        self.shared.change_piano(|piano| piano.adopt(Some(profile)));
    }

    /// Opens an audio file in the clip view, and analyses it on another thread.
    pub fn open_clip(&self, path: &Path) {
        self.shared.open_clip(ClipSource::File(path.to_owned()));
    }

    /// How often the worker has fallen behind the audio.
    pub fn overruns(&self) -> u64 {
        self.shared.signals.overruns.load(Relaxed)
    }

    pub(crate) fn shared(&self) -> &Arc<Shared> {
        &self.shared
    }
}

impl Default for Session {
    fn default() -> Self {
        Self::new()
    }
}

/// The audio thread touches only `params` and `signals`. Of the locks, `tap` may be held while
/// taking another; no other two are held together.
pub(crate) struct Shared {
    pub params: TastoParams,
    pub signals: Signals,
    pub piano: Mutex<Piano>,
    pub clips: Mutex<ClipDesk>,
    /// The latest thing to tell the user.
    pub notice: Mutex<Option<Notice>>,
    /// In points.
    pub window_size: Mutex<Option<[f32; 2]>>,
    /// Stored data that could not be read, kept so that saving again does not lose it.
    pub unread_project: Mutex<Option<String>>,
    performance: Mutex<Performance>,
    played: (Sender<Played>, Receiver<Played>),
    display: Mutex<Option<triple_buffer::Output<Display>>>,
    tap: Mutex<Option<rtrb::Consumer<TapChunk>>>,
}

#[derive(Clone)]
pub(crate) struct Notice {
    pub text: String,
    pub is_problem: bool,
}

impl Shared {
    fn new() -> Self {
        let signals = Signals::default();
        signals.listen_mix.store(0.5, Relaxed);
        Self {
            params: TastoParams::default(),
            signals,
            piano: Mutex::default(),
            clips: Mutex::default(),
            notice: Mutex::default(),
            window_size: Mutex::default(),
            unread_project: Mutex::default(),
            performance: Mutex::default(),
            played: crossbeam_channel::unbounded(),
            display: Mutex::default(),
            tap: Mutex::default(),
        }
    }

    pub fn param(&self, id: &str) -> Option<ParamPtr> {
        let mut params = self.params.param_map().into_iter();
        params.find(|entry| entry.0 == id).map(|entry| entry.1)
    }

    /// Where there is no host to go through. `param` must be one of `self.params`.
    pub fn set_without_host(&self, param: ParamPtr, normalized: f32) {
        // SAFETY: the parameter lives as long as `self`, and its value is held in atomics.
        unsafe { param._internal_set_normalized_value(normalized) };
        self.signals.changed();
    }

    pub fn report(&self, problem: impl ToString) {
        self.post(problem.to_string(), true);
    }

    pub fn inform(&self, news: impl ToString) {
        self.post(news.to_string(), false);
    }

    fn post(&self, text: String, is_problem: bool) {
        *self.notice.lock() = Some(Notice { text, is_problem });
        self.signals.changed();
    }

    pub fn connect_display(&self) -> DisplayWriter {
        let (writer, reader) = DisplayWriter::new(self.display());
        *self.display.lock() = Some(reader);
        writer
    }

    pub fn display(&self) -> Display {
        self.display
            .lock()
            .as_mut()
            .map_or_else(Display::default, |reader| *reader.read())
    }

    pub fn log_played(&self, played: Played) {
        // Cannot fail: the receiver is beside the sender.
        let _ = self.played.0.send(played);
    }

    pub fn performance(&self) -> MutexGuard<'_, Performance> {
        let mut performance = self.performance.lock();
        self.played
            .1
            .try_iter()
            .for_each(|played| performance.add(played));
        performance
    }

    pub fn connect_tap(&self, reader: rtrb::Consumer<TapChunk>) {
        let mut tap = self.tap.lock();
        self.drain(&mut tap);
        *tap = Some(reader);
    }

    fn drain(&self, tap: &mut Option<rtrb::Consumer<TapChunk>>) {
        while let Some(Ok(chunk)) = tap.as_mut().map(rtrb::Consumer::pop) {
            if chunk.for_learning {
                self.piano.lock().hear(&chunk);
            }
            if chunk.capture_at.is_some() {
                self.clips.lock().capture(&chunk);
                self.signals.changed();
            }
        }
    }

    /// Makes a change to the piano, and tells the other threads what follows from it.
    pub fn change_piano<T>(&self, change: impl FnOnce(&mut Piano) -> T) -> T {
        let mut piano = self.piano.lock();
        let before = piano.profile_in_use();
        let result = change(&mut piano);
        self.signals.learning.store(piano.is_listening(), Relaxed);
        if !Arc::ptr_eq(&before, &piano.profile_in_use()) {
            self.signals.profile_changes.fetch_add(1, Relaxed);
        }
        self.signals.changed();
        result
    }

    pub fn open_clip(&self, source: ClipSource) {
        let transport = self.display().transport;
        self.clips.lock().open(source, transport);
        self.signals.changed();
    }

    /// Moves captures and jobs along. Returns whether any are under way.
    pub fn tend(&self) -> bool {
        // Read first, so that all audio from before disarming is drained below.
        let armed = self.params.capture.value();
        self.drain(&mut self.tap.lock());
        drop(self.performance());

        let learning = self.piano.lock().is_busy();
        if learning && let Some(problem) = self.change_piano(Piano::tend) {
            self.report(problem);
        }
        let profile = self.piano.lock().profile_in_use();
        let mut clips = self.clips.lock();
        let analysing = clips.activity().is_some();
        let edition = clips.edition();
        let problem = clips.tend(armed, &profile, &self.params.settings());
        if analysing || edition != clips.edition() {
            self.signals.changed();
        }
        drop(clips);
        problem.into_iter().for_each(|problem| self.report(problem));
        armed || learning || analysing
    }
}

/// The thread that calls [`Shared::tend`], until the last clone of its session is gone.
struct Keeper {
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Keeper {
    fn start(shared: &Arc<Shared>) -> Self {
        let (stop, stopped) = crossbeam_channel::bounded(1);
        let tended = Arc::clone(shared);
        let thread = thread::Builder::new()
            .name("tasto-keeper".into())
            .spawn(move || {
                let mut tick = IDLE_TICK;
                while stopped.recv_timeout(tick) == Err(RecvTimeoutError::Timeout) {
                    // One fault must not end all later captures.
                    let is_busy = catch_unwind(AssertUnwindSafe(|| tended.tend()));
                    tick = if is_busy.unwrap_or(false) {
                        BUSY_TICK
                    } else {
                        IDLE_TICK
                    };
                }
            });
        let thread = thread
            .map_err(|cause| shared.report(Error::thread(cause)))
            .ok();
        Self { stop, thread }
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        // Either fails only if the thread has gone already.
        let _ = self.stop.send(());
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
