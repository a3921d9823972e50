//! File dialogs. Each runs on a thread of its own, so that the window and the host go on.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use tasto_session::{Command, Error, Notice, Session};

use crate::library::keep_library_loaded;

/// The dialog library gives the same answer for a cancelled dialog as for one that never opened.
const QUICKEST_CANCEL: Duration = Duration::from_millis(400);
const NO_DIALOG: &str =
    "No file dialog opened. Install xdg-desktop-portal or zenity, or drag and drop.";

pub struct DialogRequest {
    pub kind: &'static str,
    pub extensions: Vec<&'static str>,
    pub wanted: DialogKind,
    /// Where it begins, if not where the user last was.
    pub folder: Option<PathBuf>,
}

pub enum DialogKind {
    OneFile,
    SeveralFiles,
    /// With the name to suggest.
    NewFile(String),
}

/// Shows a file dialog and waits for it. It gives no paths if the dialog was cancelled.
pub type Dialog = Arc<dyn Fn(&DialogRequest) -> Vec<PathBuf> + Send + Sync>;

pub fn system_dialog() -> Dialog {
    Arc::new(|request| {
        keep_library_loaded();
        let mut dialog = rfd::FileDialog::new().add_filter(request.kind, &request.extensions);
        if let Some(folder) = &request.folder {
            dialog = dialog.set_directory(folder);
        }
        match &request.wanted {
            DialogKind::OneFile => Vec::from_iter(dialog.pick_file()),
            DialogKind::SeveralFiles => dialog.pick_files().unwrap_or_default(),
            DialogKind::NewFile(name) => Vec::from_iter(dialog.set_file_name(name).save_file()),
        }
    })
}

pub struct Dialogs {
    dialog: Dialog,
    is_open: Arc<AtomicBool>,
}

impl Dialogs {
    pub fn new(dialog: Dialog) -> Self {
        Self {
            dialog,
            is_open: Arc::default(),
        }
    }

    /// `act` gets at least one path, on the dialog's thread, even if the window has closed by then.
    /// The session gets the command that it returns.
    pub fn ask(
        &self,
        session: &Session,
        request: DialogRequest,
        act: impl FnOnce(Vec<PathBuf>) -> Result<Command, Error> + Send + 'static,
    ) {
        if self.is_open.swap(true, Relaxed) {
            return session.send(Notice::info(
                "A file dialog is open already. It may be behind this window.",
            ));
        }
        let (dialog, is_open, weak) = (
            Arc::clone(&self.dialog),
            Arc::clone(&self.is_open),
            session.downgrade(),
        );
        let run = move || {
            let began = Instant::now();
            let mut paths = dialog(&request);
            is_open.store(false, Relaxed);
            let Some(session) = weak.upgrade() else {
                return;
            };
            if !paths.is_empty() {
                request.complete(&mut paths[0]);
                session.send(act(paths).unwrap_or_else(|problem| Notice::problem(problem).into()));
            } else if cfg!(target_os = "linux") && began.elapsed() < QUICKEST_CANCEL {
                session.send(Notice::problem(NO_DIALOG));
            }
        };
        if let Err(cause) = std::thread::Builder::new()
            .name("tasto-dialog".into())
            .spawn(run)
        {
            self.is_open.store(false, Relaxed);
            session.send(Notice::problem(Error::thread(cause)));
        }
    }
}

impl DialogRequest {
    pub fn new(kind: &'static str, extensions: &[&'static str], wanted: DialogKind) -> Self {
        Self {
            kind,
            extensions: extensions.to_vec(),
            wanted,
            folder: None,
        }
    }

    /// Gives a new file its ending, but not over an existing one: the dialog did not ask about that.
    fn complete(&self, path: &mut PathBuf) {
        let completed = path.with_extension(self.extensions[0]);
        if matches!(self.wanted, DialogKind::NewFile(_))
            && path.extension().is_none()
            && !completed.exists()
        {
            *path = completed;
        }
    }
}
