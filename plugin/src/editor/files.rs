//! Files in and out of the editor: dialogs, drops, and MIDI to drag away.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use egui::Ui;

use super::widgets::Button;
use crate::Error;
use crate::clip::{ClipSource, Export, Guide, Model, Recipe};
use crate::session::Shared;

pub const PROFILE_EXTENSION: &str = "tasto";
pub const MIDI_EXTENSIONS: &[&str] = &["mid", "midi"];

/// The dialog library gives the same answer for a cancelled dialog as for one that never opened.
const QUICKEST_CANCEL: Duration = Duration::from_millis(400);
const NO_DIALOG: &str =
    "No file dialog opened. Install xdg-desktop-portal or zenity, or drag and drop.";

pub struct Question {
    pub kind: &'static str,
    pub extensions: &'static [&'static str],
    /// The name to suggest for a new file. `None` asks for an existing one.
    pub save_as: Option<String>,
}

/// Shows a file dialog and waits for it. It is only ever called on a thread of its own.
pub type Dialog = Arc<dyn Fn(&Question) -> Option<PathBuf> + Send + Sync>;

pub fn system_dialog() -> Dialog {
    Arc::new(|question| {
        super::window::keep_library_loaded();
        let dialog = rfd::FileDialog::new().add_filter(question.kind, question.extensions);
        match &question.save_as {
            Some(name) => dialog.set_file_name(name).save_file(),
            None => dialog.pick_file(),
        }
    })
}

pub struct Files {
    shared: Arc<Shared>,
    dialog: Dialog,
    dialog_is_open: Arc<AtomicBool>,
    /// A file that the window should now start dragging.
    pub to_drag: Option<PathBuf>,
}

impl Files {
    pub fn new(shared: Arc<Shared>, dialog: Dialog) -> Self {
        Self {
            shared,
            dialog,
            dialog_is_open: Arc::default(),
            to_drag: None,
        }
    }

    /// The answer is acted on even if the window has closed meanwhile.
    fn ask(
        &self,
        question: Question,
        act: impl FnOnce(&Shared, &Path) -> Result<(), Error> + Send + 'static,
    ) {
        if self.dialog_is_open.swap(true, Relaxed) {
            self.shared
                .inform("A file dialog is open already. It may be behind this window.");
            return;
        }
        let (dialog, is_open) = (Arc::clone(&self.dialog), Arc::clone(&self.dialog_is_open));
        let shared = Arc::downgrade(&self.shared);
        let thread = std::thread::Builder::new()
            .name("tasto-dialog".into())
            .spawn(move || {
                let began = Instant::now();
                let answer = dialog(&question);
                is_open.store(false, Relaxed);
                let Some(shared) = shared.upgrade() else {
                    return;
                };
                let Some(mut path) = answer else {
                    if cfg!(target_os = "linux") && began.elapsed() < QUICKEST_CANCEL {
                        shared.report(NO_DIALOG);
                    }
                    return;
                };
                // Not over an existing file, since the dialog did not ask about that one.
                let completed = path.with_extension(question.extensions[0]);
                if question.save_as.is_some() && path.extension().is_none() && !completed.exists() {
                    path = completed;
                }
                match act(&shared, &path) {
                    Ok(()) if question.save_as.is_some() => {
                        shared.inform(format!("Saved {}", path.display()))
                    }
                    Ok(()) => {}
                    Err(problem) => shared.report(problem),
                }
            });
        if let Err(cause) = thread {
            self.dialog_is_open.store(false, Relaxed);
            self.shared.report(Error::thread(cause));
        }
    }

    pub fn open_audio(&self) {
        let question = Question {
            kind: "Audio",
            extensions: tasto_media::AUDIO_EXTENSIONS,
            save_as: None,
        };
        self.ask(question, |shared, path| {
            shared.open_clip(ClipSource::File(path.to_owned()));
            Ok(())
        });
    }

    pub fn open_guide(&self) {
        let question = Question {
            kind: "MIDI",
            extensions: MIDI_EXTENSIONS,
            save_as: None,
        };
        self.ask(question, load_guide);
    }

    pub fn load_profile(&self) {
        self.ask(profile_question(None), load_profile);
    }

    pub fn save_profile(&self, profile: Arc<tasto_dsp::Profile>) {
        let question = profile_question(Some(format!("My piano.{PROFILE_EXTENSION}")));
        self.ask(question, move |_, path| {
            Ok(tasto_media::save_profile(path, &profile)?)
        });
    }

    /// The pair of buttons that get notes out as a MIDI file, for a right-to-left row.
    pub fn export_buttons(
        &mut self,
        ui: &mut Ui,
        enabled: bool,
        export: impl Fn() -> Option<Export>,
    ) {
        let routing = self.shared.params.routing();
        let save = Button::new("Save…", "Save these notes as a MIDI file.").enabled(enabled);
        if save.clicked(ui)
            && let Some(export) = export()
        {
            let question = Question {
                kind: "MIDI",
                extensions: &["mid"],
                save_as: Some(export.file_name()),
            };
            let bytes = export.into_bytes(&routing);
            self.ask(question, move |_, path| {
                Ok(tasto_media::write_atomically(path, &bytes)?)
            });
        }
        let drag = Button::new("Drag MIDI", "Drag this onto a track or into a folder.").draggable();
        let drag = drag.lit(enabled).enabled(enabled).show(ui);
        if drag.clicked() {
            self.shared
                .inform("Hold the button down and drag it onto a track, or use Save.");
        }
        if drag.dragged() {
            ui.ctx().set_cursor_icon(egui::CursorIcon::Copy);
        }
        if drag.drag_started()
            && let Some(export) = export()
        {
            let name = export.file_name();
            match write_for_dragging(&name, &export.into_bytes(&routing)) {
                Ok(path) => self.to_drag = Some(path),
                Err(problem) => self.shared.report(problem),
            }
        }
    }
}

fn profile_question(save_as: Option<String>) -> Question {
    Question {
        kind: "Tasto piano profile",
        extensions: &[PROFILE_EXTENSION],
        save_as,
    }
}

pub fn load_profile(shared: &Shared, path: &Path) -> Result<(), Error> {
    let profile = tasto_media::load_profile(path)?;
    shared.change_piano(|piano| piano.adopt(Some(profile)));
    Ok(())
}

pub fn load_guide(shared: &Shared, path: &Path) -> Result<(), Error> {
    let guide = Some(Guide::load(path)?);
    let mut desk = shared.clips.lock();
    if desk.clip().is_none_or(|clip| clip.source.is_none()) {
        return Err(Error::new(
            "A MIDI file can only guide the analysis of a recording. Capture or open that first.",
        ));
    }
    let recipe = desk.recipe().cloned().unwrap_or_default();
    desk.choose(Recipe {
        model: Model::Chords,
        guide,
        ..recipe
    });
    shared.signals.changed();
    Ok(())
}

/// The file is left in place, because some hosts read it long after the drop.
fn write_for_dragging(name: &str, bytes: &[u8]) -> Result<PathBuf, Error> {
    let folder = tempfile::Builder::new().prefix("tasto-").tempdir();
    let folder =
        folder.map_err(|cause| Error::new(format!("cannot make a temporary folder: {cause}")))?;
    let path = folder.keep().join(name);
    tasto_media::write_atomically(&path, bytes)?;
    Ok(path)
}
