//! File dialogs. Each runs on a thread of its own, so that the window and the host go on.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use tasto_session::{Command, Error, Notice, Session};

use crate::library::keep_library_loaded;

/// Nobody cancels a dialog sooner than this.
const NEVER_SHOWN: Duration = Duration::from_millis(250);

pub struct DialogRequest {
    pub kind: &'static str,
    pub extensions: Vec<&'static str>,
    pub wanted: DialogKind,
    /// Where it begins, if not where the user last was.
    pub folder: Option<PathBuf>,
    #[cfg(windows)]
    owner: Option<owner::Owner>,
}

pub enum DialogKind {
    OneFile,
    SeveralFiles,
    /// With the name to suggest.
    NewFile(String),
}

/// Shows a file dialog and waits for it. It gives no paths if the dialog was cancelled.
pub type Dialog = Arc<dyn Fn(&DialogRequest) -> Result<Vec<PathBuf>, Error> + Send + Sync>;

pub fn system_dialog() -> Dialog {
    Arc::new(|request| {
        keep_library_loaded();
        let asked = Instant::now();
        // Left to itself, rfd panics in a host that runs an event loop of its own.
        #[cfg(target_os = "macos")]
        let paths = dispatch2::run_on_main(|_| request.show());
        #[cfg(not(target_os = "macos"))]
        let paths = request.show();
        // rfd gives the same answer for a dialog that it could not open as for a cancelled one.
        if cfg!(target_os = "linux") && paths.is_empty() && asked.elapsed() < NEVER_SHOWN {
            return Err(Error::new(
                "No file dialog could be opened. Install xdg-desktop-portal or zenity, or drag the file.",
            ));
        }
        Ok(paths)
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
            let paths = dialog(&request);
            is_open.store(false, Relaxed);
            let Some(session) = weak.upgrade() else {
                return;
            };
            if !paths.as_ref().is_ok_and(Vec::is_empty) {
                let command = paths.and_then(act);
                session.send(command.unwrap_or_else(|problem| Notice::problem(problem).into()));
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
    /// Call it on the window's thread. `kind` names the files that have these endings.
    pub fn new(kind: &'static str, extensions: &[&'static str], wanted: DialogKind) -> Self {
        Self {
            kind,
            extensions: extensions.to_vec(),
            wanted,
            folder: None,
            #[cfg(windows)]
            owner: owner::Owner::active(),
        }
    }

    fn show(&self) -> Vec<PathBuf> {
        let mut dialog = rfd::FileDialog::new().add_filter(self.kind, &self.extensions);
        // macOS would take the star for an ending.
        if cfg!(not(target_os = "macos")) && !matches!(self.wanted, DialogKind::NewFile(_)) {
            dialog = dialog.add_filter("All files", &["*"]);
        }
        if let Some(folder) = &self.folder {
            dialog = dialog.set_directory(folder);
        }
        #[cfg(windows)]
        if let Some(owner) = &self.owner {
            dialog = dialog.set_parent(owner);
        }
        match &self.wanted {
            DialogKind::OneFile => Vec::from_iter(dialog.pick_file()),
            DialogKind::SeveralFiles => dialog.pick_files().unwrap_or_default(),
            DialogKind::NewFile(name) => Vec::from_iter(dialog.set_file_name(name).save_file()),
        }
    }
}

/// On Windows, a dialog with no owner may open under the plugin's window.
#[cfg(windows)]
mod owner {
    use std::num::NonZero;

    use raw_window_handle::{
        DisplayHandle, HandleError, HasDisplayHandle, HasWindowHandle, Win32WindowHandle,
        WindowHandle,
    };

    pub struct Owner(NonZero<isize>);

    impl Owner {
        pub fn active() -> Option<Self> {
            // SAFETY: it takes nothing.
            let window =
                unsafe { windows_sys::Win32::UI::Input::KeyboardAndMouse::GetActiveWindow() };
            NonZero::new(window as isize).map(Self)
        }
    }

    impl HasWindowHandle for Owner {
        fn window_handle(&self) -> Result<WindowHandle<'_>, HandleError> {
            // SAFETY: Windows checks a handle, so one whose window has closed does no harm.
            Ok(unsafe { WindowHandle::borrow_raw(Win32WindowHandle::new(self.0).into()) })
        }
    }

    impl HasDisplayHandle for Owner {
        fn display_handle(&self) -> Result<DisplayHandle<'_>, HandleError> {
            Ok(DisplayHandle::windows())
        }
    }
}
