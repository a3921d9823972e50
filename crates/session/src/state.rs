//! All that a session holds besides its parameters. Nothing here waits or does I/O.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_channel::Receiver;
use tasto_dsp::Settings;
use tasto_music::Event;
use tasto_perform::Setup;
use tasto_transcript::{AnalysisInputs, ExportFormat, Transcript};

use crate::clip::{ClipCommand, ClipManager};
use crate::command::Command;
use crate::export::{ExportScope, Exportable};
use crate::link::display::{Display, ROLL_SECONDS};
use crate::link::{AudioPorts, LiveEvent, SessionPorts, Signals, WorkerPorts};
use crate::live_log::{Extent, LiveLog};
use crate::notice::Notice;
use crate::params::Parameters;
use crate::piano::PianoManager;
use crate::project::{Project, Unread};
use crate::set_list::SetList;
use crate::snapshot::Snapshot;
use crate::sound_check::{SoundCheckCommand, SoundCheckManager};
use crate::storage::{FolderContents, Job, Report, SavedIn, Storage, name_of};

pub(crate) struct State {
    params: Arc<Parameters>,
    signals: Arc<Signals>,
    /// To the latest processor and its worker.
    ports: Option<SessionPorts>,
    clips: ClipManager,
    piano: PianoManager,
    set_list: SetList,
    midi_port: Option<String>,
    sound_check: SoundCheckManager,
    live: LiveLog,
    /// What has been played since it was last asked for, once anyone has asked.
    played: Option<Vec<Event>>,
    notice: Option<Notice>,
    window_size: Option<[f32; 2]>,
    export_format: ExportFormat,
    unread: Unread,
    storage: Arc<Storage>,
    folder_contents: Arc<FolderContents>,
    /// The names of the files that other instances have been told are open here.
    published_files: BTreeSet<String>,
    saved_in: SavedIn,
    /// Counts up whenever the user's work changes.
    edits: u64,
    /// How many of those the host has been told of.
    reported_edits: u64,
}

impl State {
    pub fn new(params: Arc<Parameters>, signals: Arc<Signals>, folder: PathBuf) -> Self {
        let storage = Arc::new(Storage::new(folder));
        signals.audition_mix.store(0.5, Relaxed);
        Self {
            set_list: SetList::new(Arc::clone(&params.selector)),
            midi_port: None,
            played: None,
            params,
            signals,
            ports: None,
            clips: ClipManager::new(Arc::clone(&storage)),
            piano: PianoManager::new(Arc::clone(&storage)),
            sound_check: SoundCheckManager::default(),
            live: LiveLog::default(),
            notice: None,
            window_size: None,
            export_format: ExportFormat::default(),
            unread: Unread::default(),
            storage,
            folder_contents: Arc::default(),
            published_files: BTreeSet::new(),
            saved_in: SavedIn::this_host(""),
            edits: 0,
            reported_edits: 0,
        }
    }

    /// Links up a new processor, once all that the last one sent has been taken in.
    pub fn connect(&mut self, sample_rate: u32, max_block: usize) -> (AudioPorts, WorkerPorts) {
        self.drain_tap();
        self.refresh();
        let (display, profile) = (self.display(), self.piano.profile_in_use());
        let initial = (&self.clips.playback_from_the_start(), &profile, display);
        let setups = self.set_list.prepared();
        let (ports, audio, worker) = SessionPorts::open(
            &self.params,
            &self.signals,
            initial,
            &setups,
            sample_rate,
            max_block,
        );
        self.ports = Some(ports);
        self.tell_calibration();
        (audio, worker)
    }

    pub fn apply(&mut self, command: Command) {
        match command {
            Command::Clip(command) => {
                if let ClipCommand::Audition(Some(seconds)) = command {
                    self.signals.audition_seconds.store(seconds as f32, Relaxed);
                }
                self.drain_tap();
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
            Command::SetList(command) => {
                if let Err(problem) = self.set_list.apply(command) {
                    self.notice = Some(Notice::problem(problem));
                }
            }
            Command::SetMidiPort(port) => {
                self.edits +=
                    u64::from(std::mem::replace(&mut self.midi_port, port) != self.midi_port);
            }
            Command::SoundCheck(command) => {
                if matches!(command, SoundCheckCommand::Start) {
                    self.apply(Command::Panic);
                }
                let before = self.sound_check.calibration;
                self.sound_check.apply(command);
                self.edits += u64::from(self.sound_check.calibration != before);
                self.tell_calibration();
            }
            Command::Panic => {
                self.signals.panic.store(true, Relaxed);
                self.apply(ClipCommand::Audition(None).into());
            }
            Command::SetAuditionMix(mix) => self.signals.audition_mix.store(mix, Relaxed),
            Command::ClearLiveLog => {
                self.save_live_take();
                self.live = LiveLog::default();
            }
            Command::SurveyFolder => {
                self.publish_files();
                self.storage.send(Job::Survey);
            }
            Command::ClearTakes(takes) => {
                self.publish_files();
                self.storage.send(Job::Clear(takes));
            }
            Command::ShowFolder => self.storage.send(Job::Show),
            Command::SetProjectFile(name, file) => {
                (self.saved_in.name, self.saved_in.file) = (name, Some(file));
            }
            Command::SetTrackName(track) => self.saved_in = SavedIn::this_host(&track),
            Command::MarkReported => self.reported_edits = self.edits,
            Command::ClearOverruns => self.signals.overruns.store(0, Relaxed),
            Command::Notify(notice) => self.notice = notice,
            Command::SetExportFormat(format) => self.export_format = format,
            Command::SetWindowSize(size) => self.window_size = Some(size),
        }
        self.refresh();
        self.signals.changed();
    }

    pub fn snapshot(&mut self) -> Snapshot {
        // First, so that a change which comes too late for this snapshot brings another.
        let revision = self.signals.changes() + self.params.selector.changes();
        self.refresh();
        let (display, signals) = (self.display(), &self.signals);
        Snapshot {
            revision,
            display,
            recent_notes: self.live.since(display.seconds() - ROLL_SECONDS),
            recent_pedal: self.live.pedal_since(display.seconds() - ROLL_SECONDS),
            notes_in_last_take: self.live.count(Extent::LastTake),
            notes_in_all_takes: self.live.count(Extent::Everything),
            delay_ms: Some(signals.delay_ms.load(Relaxed)).filter(|&ms| ms > 0.0),
            overruns: signals.overruns.load(Relaxed),
            notice: self.notice.clone(),
            clips: self.clips.snapshot(&inputs(&self.piano, &self.params)),
            audition_seconds: signals.audition_seconds.load(Relaxed).into(),
            audition_mix: signals.audition_mix.load(Relaxed),
            piano: self.piano.snapshot(),
            sound_check: self.sound_check.snapshot(&display),
            set_list: self.set_list.snapshot(),
            midi_port: self.midi_port.clone(),
            folder: self.storage.folder().to_owned(),
            folder_contents: Arc::clone(&self.folder_contents),
            last_take_file: self.live.file().cloned(),
            has_unreported_changes: self.edits != self.reported_edits,
            export_format: self.export_format,
            window_size: self.window_size,
        }
    }

    pub fn exportable(&mut self, scope: &ExportScope) -> Option<Exportable> {
        self.refresh();
        let now = self.display().seconds();
        match scope {
            ExportScope::Live(extent) => self.live.export(*extent, now).map(Exportable::played),
            ExportScope::Played(take) => Some(Exportable::played(take.piece.clone())),
            ExportScope::Clip(selection) => {
                Exportable::chosen(&self.clips.clip()?.transcript, selection)
            }
        }
    }

    /// A copy of the clip's transcript to render, if what it shows is out of date.
    pub fn unrendered(&self, settings: &Settings) -> Option<Transcript> {
        self.clips.unrendered(settings)
    }

    pub fn adopt_rendering(&mut self, copy: &Transcript) {
        self.clips.adopt_rendering(copy);
    }

    /// Hands the audio thread the clip, if that has changed. It must have been rendered.
    pub fn publish_playback(&mut self) {
        if let Some(playback) = self.clips.new_playback() {
            self.signals.changed();
            if let Some(ports) = &mut self.ports {
                ports.playback.write(playback);
            }
        }
    }

    pub fn display(&mut self) -> Display {
        self.ports
            .as_mut()
            .map_or_else(Display::default, |ports| *ports.display.read())
    }

    pub fn take_played(&mut self) -> Vec<Event> {
        self.refresh();
        self.played.replace(Vec::new()).unwrap_or_default()
    }

    pub fn setup(&self) -> Setup {
        self.set_list.snapshot().current().clone()
    }

    pub fn midi_port(&self) -> Option<String> {
        self.midi_port.clone()
    }

    /// Moves the reading of SoundFonts along. Returns whether any are still to be read.
    pub fn poll_fonts(&mut self) -> bool {
        if let Some(problem) = self.set_list.poll() {
            self.notice = Some(Notice::problem(problem));
        }
        self.refresh();
        self.set_list.is_busy()
    }

    pub fn edits(&self) -> u64 {
        self.edits
    }

    /// For saving. The files that it names are then kept for it.
    pub fn project(&mut self) -> Project {
        self.flush_audio();
        self.storage
            .send(Job::MarkSaved(self.project_files(), self.saved_in.clone()));
        let (takes, open_take) = self.clips.to_stored();
        let (display, reference_hz) = (self.display(), self.params.reference.value());
        Project {
            calibration: self.sound_check.to_save(&display, reference_hz),
            export_format: self.export_format,
            window_size: self.window_size,
            profiles: self.piano.profiles.clone(),
            lessons: self.piano.lessons(),
            set_list: self.set_list.saved(),
            midi_port: self.midi_port.clone(),
            takes,
            open_take,
            unread: self.unread.clone(),
        }
    }

    /// The channel is closed when the writer has dealt with it all.
    pub fn flush_takes(&mut self) -> Receiver<()> {
        self.flush_audio();
        self.save_live_take();
        let (done, written) = crossbeam_channel::bounded(0);
        self.storage.send(Job::Flush(done));
        written
    }

    /// Changes only what differs, and loses nothing.
    pub fn restore(&mut self, project: Project) {
        self.window_size = project.window_size.or(self.window_size);
        self.export_format = project.export_format;
        self.unread.add(project.unread);
        self.set_list.restore(project.set_list);
        self.midi_port = project.midi_port;
        self.sound_check.calibration = project.calibration;
        self.tell_calibration();
        self.clips.restore(project.takes, project.open_take);
        let edits = self.edits;
        self.change_piano(|piano| piano.restore(project.profiles, project.lessons));
        self.edits = edits;
        self.refresh();
        self.signals.changed();
    }

    /// Moves captures and tasks along. Returns whether any are under way.
    pub fn poll(&mut self) -> bool {
        // Read first, so that all audio from before disarming is drained below.
        let is_armed = self.params.is_capturing();
        self.drain_tap();
        let was_busy = self.piano.is_busy() || self.clips.is_busy();
        let settings = self.params.settings();
        let piano_problem = was_busy.then(|| self.change_piano(|piano| piano.poll(settings)));
        let clip_notice = self
            .clips
            .poll(is_armed, || inputs(&self.piano, &self.params));
        if let Some(notice) = clip_notice.or(piano_problem.flatten().map(Notice::problem)) {
            self.apply(notice.into());
        }
        while let Some(report) = self.storage.next_report() {
            match report {
                Report::CaptureSaved(path) => self.clips.mark_on_disk(&path),
                Report::Contents(contents) => self.folder_contents = Arc::new(contents),
                Report::Notice(notice) => self.notice = Some(notice),
            }
            self.signals.changed();
        }
        let is_reading = self.poll_fonts();
        self.live.save_if_due(&self.storage);
        self.publish_files();
        if was_busy {
            self.signals.changed();
        }
        is_armed || was_busy || is_reading
    }

    /// Takes in the live notes, and notices changes to the clips and the set-ups.
    fn refresh(&mut self) {
        self.edits += u64::from(self.clips.take_has_changed());
        self.edits += u64::from(self.set_list.take_has_changed());
        let to_audio = self.ports.as_mut().map(|ports| &mut ports.setups);
        (self.set_list).publish(|list| to_audio.map_or((), |it| it.write(list)));
        for event in self.ports.iter().flat_map(|ports| ports.live.try_iter()) {
            match (&mut self.played, &event) {
                (Some(played), &LiveEvent::Heard(event, _)) => played.push(event),
                (Some(played), &LiveEvent::AllOff { seconds }) => {
                    played.extend(self.live.endings(seconds));
                }
                (None, _) => {}
            }
            self.live.add(event, &self.storage);
        }
    }

    fn tell_calibration(&mut self) {
        if let Some(ports) = &mut self.ports {
            ports.orders.write(self.sound_check.order());
        }
    }

    fn project_files(&self) -> BTreeSet<String> {
        let lessons = self.piano.lessons();
        let taught = lessons.iter().flat_map(|lesson| lesson.paths());
        let files = self.clips.files();
        files.iter().chain(taught).map(|it| name_of(it)).collect()
    }

    fn publish_files(&mut self) {
        let mut files = self.project_files();
        files.extend(self.live.file().map(|it| name_of(it)));
        if files != self.published_files {
            self.published_files.clone_from(&files);
            self.storage.send(Job::SetOpen(files));
        }
    }

    fn flush_audio(&mut self) {
        self.drain_tap();
        self.clips.flush_capture();
        self.piano.flush();
    }

    fn save_live_take(&mut self) {
        self.refresh();
        self.live.save(&self.storage);
    }

    fn drain_tap(&mut self) {
        while let Some(Ok(chunk)) = self.ports.as_mut().map(|ports| ports.tap.pop()) {
            if chunk.for_learning {
                self.edits += u64::from(self.piano.hear(&chunk));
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
        let saved = (self.piano.profiles.clone(), self.piano.lessons());
        let result = change(&mut self.piano);
        self.edits += u64::from(saved != (self.piano.profiles.clone(), self.piano.lessons()));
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

impl Drop for State {
    /// What has only just been played goes to its file too.
    fn drop(&mut self) {
        self.flush_takes();
    }
}

fn inputs(piano: &PianoManager, params: &Parameters) -> AnalysisInputs {
    AnalysisInputs::new(piano.profile_in_use(), &params.settings())
}
