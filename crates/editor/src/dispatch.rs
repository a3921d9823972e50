//! Carries out what the views asked for, once they have been drawn.

use std::path::{Path, PathBuf};

use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::{Param, ParamPtr};
use tasto_media::{AUDIO_EXTENSIONS, FileKind, MIDI_EXTENSIONS, MuseScore, write_atomically};
use tasto_perform::{Fonts, SoundChoice};
use tasto_session::clip::{ClipCommand, ClipSource};
use tasto_session::piano::PianoCommand;
use tasto_session::task::TaskSlot;
use tasto_session::{Command, Error, ExportScope, Exportable, Notice, Session, SetListCommand};
use tasto_transcript::{ExportFormat, Guide};

use crate::dialogs::{Dialog, DialogKind, DialogRequest, Dialogs};
use crate::file_drag::write_for_dragging;
use crate::outbox::{Gesture, Request};

pub struct Dispatcher {
    pub session: Session,
    pub midi_ports: Vec<String>,
    host: Option<GuiContext>,
    dialogs: Dialogs,
    /// The file that is about to be dragged out, and any warning.
    preparing: TaskSlot<(PathBuf, Option<String>)>,
    /// It tells the user how it went.
    handing_over: TaskSlot<()>,
}

impl Dispatcher {
    pub fn new(session: Session, host: Option<GuiContext>, dialog: Dialog) -> Self {
        Self {
            session,
            midi_ports: Vec::new(),
            host,
            dialogs: Dialogs::new(dialog),
            preparing: TaskSlot::default(),
            handing_over: TaskSlot::default(),
        }
    }

    pub fn has_host(&self) -> bool {
        self.host.is_some()
    }

    pub fn dispatch(&mut self, request: Request) {
        let (session, dialogs) = (&self.session, &self.dialogs);
        let open = |kind, extensions, load: fn(&Path) -> Result<Command, Error>| {
            dialogs.ask(
                session,
                DialogRequest::new(kind, extensions, DialogKind::OneFile),
                move |paths| load(&paths[0]),
            );
        };
        match request {
            Request::Session(command) => session.send(command),
            Request::Gesture(param, gesture) => self.move_parameter(param, gesture),
            Request::ReportChanges => self.report_changes(),
            Request::OpenAudio(folder) => {
                let mut request = audio_and_midi_request(DialogKind::OneFile);
                request.folder = folder;
                dialogs.ask(session, request, |paths| open_audio(&paths[0]));
            }
            Request::LocateAudio(id) => dialogs.ask(session, audio_request(), move |mut paths| {
                Ok(ClipCommand::Locate(id, paths.remove(0)).into())
            }),
            Request::SaveAudio(clip) => {
                let name = clip.name().to_owned();
                self.save(&[FileKind::Wav], &name, move |path, _| {
                    let (samples, rate) = clip.samples().unwrap_or_default();
                    Ok(tasto_media::save_wav(path, &[samples], rate).map(|()| None)?)
                })
            }
            Request::OpenGuide => open("MIDI", MIDI_EXTENSIONS, load_guide),
            Request::UseAsGuide(path) => self.send(load_guide(&path)),
            Request::LoadProfile => open(
                FileKind::Profile.name(),
                FileKind::Profile.endings(),
                load_profile,
            ),
            Request::LearnFromFiles => {
                let request = audio_and_midi_request(DialogKind::SeveralFiles);
                dialogs.ask(session, request, |paths| {
                    Ok(PianoCommand::LearnFromFiles(paths).into())
                });
            }
            Request::SaveProfile(profile) => {
                self.save(&[FileKind::Profile], "My piano", move |path, _| {
                    Ok(tasto_media::save_profile(path, &profile).map(|()| None)?)
                })
            }
            Request::OpenSetups => open("Set-ups", FileKind::Setup.endings(), load_setups),
            Request::SaveSetups(setups) => {
                let name = match &setups[..] {
                    [only] => only.name.clone(),
                    _ => "Set list".into(),
                };
                self.save(&[FileKind::Setup], &name, move |path, _| {
                    tasto_perform::save_setups(path, &setups).map_err(Error::new)?;
                    Ok(None)
                })
            }
            Request::ChooseSoundFont(setup, zone) => self.choose_soundfont(setup, zone),
            Request::ListMidiPorts => self.midi_ports = tasto_ports::output_names(),
            Request::SaveNotes(scope) => {
                self.save_notes(&scope, FileKind::of(&session.snapshot().export_format));
            }
            Request::SaveNotesAs(scope, kind) => self.save_notes(&scope, kind),
            Request::OpenInNotationProgram => self.open_in_notation_program(),
            Request::DragNotes(scope) => {
                let format = session.snapshot().export_format;
                if let Some(notes) = session.exportable(&scope) {
                    let write = move |_: &_| file_for_dragging(&notes, &format);
                    self.preparing.start("tasto-drag", write);
                }
            }
            Request::LetGo if self.is_preparing() => {
                self.preparing.cancel();
                session.send(Notice::info(
                    "The file was not ready yet. Hold on to it a moment longer, or use Save.",
                ));
            }
            Request::LetGo => {}
        }
    }

    /// Whether a drag waits for its file.
    pub fn is_preparing(&self) -> bool {
        self.preparing.fraction().is_some()
    }

    /// A file that the window should now start dragging.
    pub fn file_to_drag(&mut self) -> Option<PathBuf> {
        let (path, problem) = match self.preparing.poll()? {
            Ok((path, warning)) => (Some(path), warning.map(Notice::problem)),
            Err(problem) => (None, Some(Notice::problem(problem))),
        };
        problem.into_iter().for_each(|it| self.session.send(it));
        path
    }

    /// Opens a profile, set-ups, or else a take, by the ending of its name.
    pub fn open(&self, path: &Path) {
        let command = match path {
            _ if is_named(path, FileKind::Profile) => load_profile(path),
            _ if is_named(path, FileKind::Setup) => load_setups(path),
            _ => open_audio(path),
        };
        self.send(command);
    }

    fn send(&self, command: Result<Command, Error>) {
        self.session
            .send(command.unwrap_or_else(|problem| Notice::problem(problem).into()));
    }

    fn choose_soundfont(&self, setup: String, zone: usize) {
        let request = DialogRequest::new("SoundFonts", &["sf2"], DialogKind::OneFile);
        self.dialogs.ask(&self.session, request, move |mut paths| {
            let file = paths.remove(0);
            let font = Fonts::read(&file).map_err(Error::new)?;
            let first = font.preset(0, 0);
            let (bank, preset) = (first.bank(), first.program());
            let sound = SoundChoice::SoundFont { file, bank, preset };
            Ok(SetListCommand::SetSoundFont {
                setup,
                zone,
                sound,
                font,
            }
            .into())
        });
    }

    fn report_changes(&self) {
        self.session.send(Command::MarkReported);
        if self.has_host() {
            let counter = &self.session.params().changes;
            let now = counter.value();
            let next = Some(counter.next_step(now, false)).filter(|&next| next != now);
            let next = counter.preview_normalized(next.unwrap_or(0));
            for gesture in [Gesture::Begin, Gesture::Set(next), Gesture::End] {
                self.move_parameter(counter.as_ptr(), gesture);
            }
        }
    }

    fn move_parameter(&self, param: ParamPtr, gesture: Gesture) {
        let Some(host) = &self.host else {
            if let Gesture::Set(normalized) = gesture {
                self.session.set_normalized(param, normalized);
            }
            return;
        };
        // SAFETY: the views see only this session's parameters, which the host was given.
        unsafe {
            match gesture {
                Gesture::Begin => host.raw_begin_set_parameter(param),
                Gesture::Set(normalized) => host.raw_set_parameter_normalized(param, normalized),
                Gesture::End => host.raw_end_set_parameter(param),
            }
        }
    }

    /// The name that is typed may ask for another kind than the one that is offered.
    fn save_notes(&self, scope: &ExportScope, offered: FileKind) {
        use FileKind::{Midi, MusicXml, Mxl, Pdf};
        let Some(notes) = self.session.exportable(scope) else {
            return;
        };
        if offered == Pdf
            && let Err(problem) = MuseScore::find()
        {
            return self
                .session
                .send(Notice::problem(format!("No PDF: {problem}.")));
        }
        let mut kinds = [Midi, MusicXml, Mxl, Pdf];
        kinds.sort_by_key(|&kind| kind != offered);
        let (mut format, name) = (
            self.session.snapshot().export_format,
            notes.name().to_owned(),
        );
        self.save(&kinds, &name, move |path, kind| {
            format.is_sheet = kind.is_sheet();
            let export = notes.export(&format);
            let bytes = tasto_media::encode_as(&export, kind, &false.into());
            write_atomically(path, &bytes.map_err(Error::new)?)?;
            Ok(export.warning)
        });
    }

    fn open_in_notation_program(&mut self) {
        let everything = ExportScope::Clip(Default::default());
        let Some(notes) = self.session.exportable(&everything) else {
            return;
        };
        let (mut format, session) = (
            self.session.snapshot().export_format,
            self.session.downgrade(),
        );
        format.is_sheet = true;
        self.handing_over.poll();
        self.handing_over.start("tasto-sheet", move |_| {
            let opened = file_for_dragging(&notes, &format).and_then(|(path, _)| {
                let problem =
                    |cause| Error::new(format!("No program opens it ({cause}). Use Save."));
                open::that_detached(path).map_err(problem)
            });
            let asked = "Your notation program should now open the page. If none does, use Save.";
            let notice = opened.map_or_else(Notice::problem, |()| Notice::info(asked));
            session.upgrade().inspect(|session| session.send(notice));
            Ok(())
        });
    }

    /// Asks for a name, and offers the first of `kinds`. `write` gives any warning.
    fn save(
        &self,
        kinds: &[FileKind],
        name: &str,
        write: impl FnOnce(&Path, FileKind) -> Result<Option<String>, Error> + Send + 'static,
    ) {
        let (kinds, endings) = (kinds.to_vec(), kinds[0].endings());
        let wanted = DialogKind::NewFile(file_name(name, kinds[0]));
        let request = DialogRequest::new(kinds[0].name(), endings, wanted);
        let takes = self.session.snapshot().clips.takes;
        self.dialogs.ask(&self.session, request, move |mut paths| {
            let mut path = paths.remove(0);
            let kind = FileKind::asked_by(&path, &kinds)?;
            if kind.is_none() {
                // The dialog did not ask about a file with the ending.
                let name = path.file_name().unwrap_or_default();
                path = tasto_media::unused_path(&path.with_file_name(""), name, endings[0]);
            }
            let target = path.canonicalize().ok();
            let is_target = |file: &Path| target.is_some() && file.canonicalize().ok() == target;
            if takes.iter().filter_map(|take| take.file()).any(is_target) {
                let problem =
                    "the file that a take came from is never replaced. Choose another name";
                return Err(Error::new(format!("{}: {problem}", path.display())));
            }
            let saved = format!("Saved {}", path.display());
            Ok(match write(&path, kind.unwrap_or(kinds[0]))? {
                Some(warning) => Notice::problem(format!("{saved}, but {warning}.")).into(),
                None => Notice::info(saved).into(),
            })
        });
    }
}

pub fn is_named(path: &Path, kind: FileKind) -> bool {
    matches!(FileKind::asked_by(path, &[kind]), Ok(Some(_)))
}

fn audio_request() -> DialogRequest {
    DialogRequest::new("Audio", AUDIO_EXTENSIONS, DialogKind::OneFile)
}

fn audio_and_midi_request(wanted: DialogKind) -> DialogRequest {
    let extensions = [AUDIO_EXTENSIONS, MIDI_EXTENSIONS].concat();
    DialogRequest::new("Audio and MIDI", &extensions, wanted)
}

fn open_audio(path: &Path) -> Result<Command, Error> {
    Ok(ClipCommand::Open(ClipSource::File(path.to_owned())).into())
}

fn load_guide(path: &Path) -> Result<Command, Error> {
    let name = path
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into();
    let notes = tasto_media::load_sounding_notes(path)?.into();
    Ok(ClipCommand::Guide(Guide { name, notes }).into())
}

fn load_setups(path: &Path) -> Result<Command, Error> {
    let setups = tasto_perform::load_setups(path).map_err(Error::new)?;
    Ok(SetListCommand::Open(setups).into())
}

fn load_profile(path: &Path) -> Result<Command, Error> {
    Ok(PianoCommand::SetProfile(Some(tasto_media::load_profile(path)?)).into())
}

/// A name that every file system takes.
fn file_name(title: &str, kind: FileKind) -> String {
    let is_forbidden = |c: char| c.is_control() || r#"/\:*?"<>|"#.contains(c);
    let stem = String::from_iter(title.replace(is_forbidden, "_").chars().take(60));
    format!("{stem}.{}", kind.endings()[0])
}

/// With any warning.
fn file_for_dragging(
    notes: &Exportable,
    format: &ExportFormat,
) -> Result<(PathBuf, Option<String>), Error> {
    let (name, export) = (
        file_name(notes.name(), FileKind::of(format)),
        notes.export(format),
    );
    let path = write_for_dragging(&name, &tasto_media::encode(&export))?;
    Ok((path, export.warning.map(|it| format!("{name}: {it}."))))
}
