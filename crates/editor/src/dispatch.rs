//! Carries out what the views asked for, once they have been drawn.

use std::path::{Path, PathBuf};

use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::{Param, ParamPtr};
use tasto_media::{AUDIO_EXTENSIONS, MIDI_EXTENSIONS, write_atomically};
use tasto_music::Piece;
use tasto_session::clip::{ClipCommand, ClipSource, Guide};
use tasto_session::piano::PianoCommand;
use tasto_session::{Command, Error, Notice, Session};

use crate::dialogs::{Dialog, DialogKind, DialogRequest, Dialogs};
use crate::file_drag::write_for_dragging;
use crate::outbox::{Gesture, Request};

const PROFILE_EXTENSION: &str = "tasto";
const PROFILE_KIND: &str = "Tasto piano profile";

pub struct Dispatcher {
    pub session: Session,
    host: Option<GuiContext>,
    dialogs: Dialogs,
    /// A file that the window should now start dragging.
    pub to_drag: Option<PathBuf>,
}

impl Dispatcher {
    pub fn new(session: Session, host: Option<GuiContext>, dialog: Dialog) -> Self {
        Self {
            session,
            host,
            dialogs: Dialogs::new(dialog),
            to_drag: None,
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
                let mut request = audio_request();
                request.folder = folder;
                dialogs.ask(session, request, |paths| open_audio(&paths[0]));
            }
            Request::LocateAudio(id) => dialogs.ask(session, audio_request(), move |mut paths| {
                Ok(ClipCommand::Locate(id, paths.remove(0)).into())
            }),
            Request::SaveAudio(clip) => {
                self.save("Audio", &file_stem(clip.name()), "wav", move |path| {
                    let (samples, rate) = clip.samples().unwrap_or_default();
                    tasto_media::save_wav(path, &[samples], rate)
                })
            }
            Request::OpenGuide => open("MIDI", MIDI_EXTENSIONS, load_guide),
            Request::LoadProfile => open(PROFILE_KIND, &[PROFILE_EXTENSION], load_profile),
            Request::LearnFromFiles => {
                let extensions = [AUDIO_EXTENSIONS, MIDI_EXTENSIONS].concat();
                let request =
                    DialogRequest::new("Audio and MIDI", &extensions, DialogKind::SeveralFiles);
                dialogs.ask(session, request, |paths| {
                    Ok(PianoCommand::LearnFromFiles(paths).into())
                });
            }
            Request::SaveProfile(profile) => {
                self.save(PROFILE_KIND, "My piano", PROFILE_EXTENSION, move |path| {
                    tasto_media::save_profile(path, &profile)
                })
            }
            Request::SaveNotes(export) => {
                let format = session.snapshot().export_format;
                let kind = if format.is_sheet {
                    "Sheet music"
                } else {
                    "MIDI"
                };
                if let Some(piece) = session.export(&export) {
                    self.save(
                        kind,
                        &file_stem(&piece.name),
                        format.extensions()[0],
                        move |path| {
                            write_atomically(path, &format.for_file(path).encode(piece, None))
                        },
                    );
                }
            }
            Request::DragNotes(export) => match session
                .export(&export)
                .map(|piece| file_for_dragging(piece, session))
            {
                Some(Ok(path)) => self.to_drag = Some(path),
                Some(Err(problem)) => session.send(Notice::problem(problem)),
                None => {}
            },
        }
    }

    /// Opens a profile, a guide or a recording, by the ending of its name.
    pub fn open(&self, path: &Path) {
        let command = match path {
            _ if is_profile_name(path) => load_profile(path),
            _ if tasto_media::is_midi_name(path) => load_guide(path),
            _ => open_audio(path),
        };
        self.session
            .send(command.unwrap_or_else(|problem| Notice::problem(problem).into()));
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

    fn save(
        &self,
        kind: &'static str,
        stem: &str,
        extension: &'static str,
        write: impl FnOnce(&Path) -> tasto_media::Result<()> + Send + 'static,
    ) {
        let request = DialogRequest::new(
            kind,
            &[extension],
            DialogKind::NewFile(format!("{stem}.{extension}")),
        );
        self.dialogs.ask(&self.session, request, move |paths| {
            write(&paths[0])?;
            Ok(Notice::info(format!("Saved {}", paths[0].display())).into())
        });
    }
}

pub fn is_profile_name(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case(PROFILE_EXTENSION))
}

fn audio_request() -> DialogRequest {
    DialogRequest::new("Audio", AUDIO_EXTENSIONS, DialogKind::OneFile)
}

fn open_audio(path: &Path) -> Result<Command, Error> {
    Ok(ClipCommand::Open(ClipSource::File(path.to_owned())).into())
}

fn load_guide(path: &Path) -> Result<Command, Error> {
    Ok(ClipCommand::Guide(Guide::load(path)?).into())
}

fn load_profile(path: &Path) -> Result<Command, Error> {
    Ok(PianoCommand::SetProfile(Some(tasto_media::load_profile(path)?)).into())
}

/// A name that every file system takes.
fn file_stem(name: &str) -> String {
    let is_forbidden = |c: char| c.is_control() || r#"/\:*?"<>|"#.contains(c);
    name.replace(is_forbidden, "_").chars().take(60).collect()
}

fn file_for_dragging(piece: Piece, session: &Session) -> Result<PathBuf, Error> {
    let format = session.snapshot().export_format;
    let name = format!("{}.{}", file_stem(&piece.name), format.extensions()[0]);
    write_for_dragging(&name, &format.encode(piece, None))
}
