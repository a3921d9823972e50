//! All that a session holds besides its parameters. Nothing here waits or does I/O.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use tasto_music::Piece;

use crate::clip::{ClipCommand, ClipManager};
use crate::command::{Command, Export};
use crate::link::display::{Display, ROLL_SECONDS};
use crate::link::{AudioPorts, SessionPorts, Signals, WorkerPorts};
use crate::live_log::{Extent, LiveLog};
use crate::notice::Notice;
use crate::params::Parameters;
use crate::piano::{PianoCommand, PianoManager};
use crate::project::Project;
use crate::snapshot::Snapshot;

pub(crate) struct State {
    params: Arc<Parameters>,
    signals: Arc<Signals>,
    /// To the latest processor and its worker.
    ports: Option<SessionPorts>,
    clips: ClipManager,
    piano: PianoManager,
    live: LiveLog,
    notice: Option<Notice>,
    window_size: Option<[f32; 2]>,
    /// Stored data that could not be read, kept so that saving again does not lose it.
    unread_project: Option<Arc<str>>,
}

impl State {
    pub fn new(params: Arc<Parameters>, signals: Arc<Signals>) -> Self {
        signals.audition_mix.store(0.5, Relaxed);
        Self {
            params,
            signals,
            ports: None,
            clips: ClipManager::default(),
            piano: PianoManager::default(),
            live: LiveLog::default(),
            notice: None,
            window_size: None,
            unread_project: None,
        }
    }

    /// Links up a new processor, once all that the last one sent has been taken in.
    pub fn connect(&mut self, max_block: usize) -> (AudioPorts, WorkerPorts) {
        self.drain_tap();
        self.refresh();
        let (display, profile) = (self.display(), self.piano.profile_in_use());
        let initial = (self.clips.playback_from_the_start(), &profile, display);
        let (ports, audio, worker) =
            SessionPorts::open(&self.params, &self.signals, initial, max_block);
        self.ports = Some(ports);
        (audio, worker)
    }

    pub fn apply(&mut self, command: Command) {
        match command {
            Command::Clip(command) => {
                if let ClipCommand::Audition(Some(seconds)) = command {
                    self.signals.audition_seconds.store(seconds as f32, Relaxed);
                }
                let transport = self.display().transport;
                if let Err(problem) = self.clips.apply(command, transport) {
                    self.notice = Some(Notice::problem(problem));
                }
            }
            Command::Piano(command) => {
                // What was played before the command belongs to the time before it.
                self.drain_tap();
                let settings = self.params.settings();
                self.change_piano(|piano| piano.apply(command, settings));
            }
            Command::Panic => {
                self.signals.panic.store(true, Relaxed);
                self.apply(ClipCommand::Audition(None).into());
            }
            Command::SetAuditionMix(mix) => self.signals.audition_mix.store(mix, Relaxed),
            Command::ClearLiveLog => self.live = LiveLog::default(),
            Command::ClearOverruns => self.signals.overruns.store(0, Relaxed),
            Command::Notify(notice) => self.notice = notice,
            Command::SetWindowSize(size) => self.window_size = Some(size),
        }
        self.refresh();
        self.signals.changed();
    }

    pub fn snapshot(&mut self) -> Snapshot {
        // First, so that a change which comes too late for this snapshot brings another.
        let revision = self.signals.changes();
        self.refresh();
        let (display, signals) = (self.display(), &self.signals);
        Snapshot {
            revision,
            display,
            recent_notes: self.live.since(display.seconds() - ROLL_SECONDS),
            notes_in_last_take: self.live.count(Extent::LastTake),
            notes_in_all_takes: self.live.count(Extent::Everything),
            delay_ms: Some(signals.delay_ms.load(Relaxed)).filter(|&ms| ms > 0.0),
            overruns: signals.overruns.load(Relaxed),
            notice: self.notice.clone(),
            clips: self.clips.snapshot(),
            audition_seconds: signals.audition_seconds.load(Relaxed).into(),
            audition_mix: signals.audition_mix.load(Relaxed),
            piano: self.piano.snapshot(),
            window_size: self.window_size,
        }
    }

    pub fn export(&mut self, export: &Export) -> Option<Piece> {
        self.refresh();
        let now = self.display().seconds();
        let mut piece = match export {
            Export::Live(extent) => self.live.export(*extent, now),
            Export::Clip(selection) => self.clips.clip()?.export(selection),
        }?;
        piece.transform(self.params.transform());
        Some(piece)
    }

    pub fn display(&mut self) -> Display {
        self.ports
            .as_mut()
            .map_or_else(Display::default, |ports| *ports.display.read())
    }

    pub fn project(&self) -> Project {
        let (profile, use_factory) = self.piano.to_stored();
        Project {
            window_size: self.window_size,
            profile,
            use_factory,
            clip: self.clips.clip().cloned(),
            unread: self.unread_project.clone(),
        }
    }

    pub fn restore(&mut self, project: Project) {
        self.window_size = project.window_size.or(self.window_size);
        self.unread_project = project.unread;
        self.clips.restore(project.clip.map(Arc::unwrap_or_clone));
        let settings = self.params.settings();
        self.change_piano(|piano| {
            piano.apply(PianoCommand::SetProfile(project.profile), settings);
            piano.apply(PianoCommand::UseFactory(project.use_factory), settings);
        });
        self.refresh();
        self.signals.changed();
    }

    /// Moves captures and tasks along. Returns whether any are under way.
    pub fn poll(&mut self) -> bool {
        // Read first, so that all audio from before disarming is drained below.
        let is_armed = self.params.capture.value();
        self.drain_tap();
        let was_busy = self.piano.is_busy() || self.clips.activity().is_some();
        let piano_problem = self.change_piano(PianoManager::poll).map(Notice::problem);
        let clip_notice = self.clips.poll(
            is_armed,
            self.piano.profile_in_use(),
            self.params.settings(),
        );
        if let Some(notice) = clip_notice.or(piano_problem) {
            self.apply(notice.into());
        }
        self.refresh();
        if was_busy {
            self.signals.changed();
        }
        is_armed || was_busy
    }

    /// Takes in the live notes, and brings the clip's notes and their playback up to date.
    fn refresh(&mut self) {
        let playback = self.clips.refresh(&self.params.settings());
        if playback.is_some() {
            self.signals.changed();
        }
        if let Some(ports) = &mut self.ports {
            playback
                .into_iter()
                .for_each(|playback| ports.playback.write(playback.clone()));
            ports.live.try_iter().for_each(|event| self.live.add(event));
        }
    }

    fn drain_tap(&mut self) {
        while let Some(Ok(chunk)) = self.ports.as_mut().map(|ports| ports.tap.pop()) {
            if chunk.for_learning {
                self.piano.hear(&chunk);
            }
            if chunk.capture_at.is_some() {
                self.clips.capture(&chunk);
                self.signals.changed();
            }
        }
    }

    /// Makes a change to the piano, and tells the other threads what follows from it.
    fn change_piano<T>(&mut self, change: impl FnOnce(&mut PianoManager) -> T) -> T {
        let before = self.piano.profile_in_use();
        let result = change(&mut self.piano);
        self.signals
            .learning
            .store(self.piano.is_listening(), Relaxed);
        let after = self.piano.profile_in_use();
        if let Some(ports) = self.ports.as_mut().filter(|_| after != before) {
            ports.profile.write(after);
        }
        result
    }
}
