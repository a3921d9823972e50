//! The editor in a window of its own.

use baseview::Window;
use tasto_session::{Error, Session};

use super::handler::Handler;
use super::size::window_settings;
use crate::dialogs::system_dialog;
use crate::editor::Editor;
use crate::panel::Panel;

/// Opens the editor in a window of its own, and returns when that is closed.
///
/// Call it on the main thread of a program that opens no other windows.
pub fn run_window(session: &Session, panel: impl Panel) -> Result<(), Error> {
    // SAFETY: this function is for programs that own their process and use no other windowing.
    unsafe { baseview::assume_standalone_in_process() };
    let editor = Editor::new(
        session.clone(),
        None,
        Some(Box::new(panel)),
        system_dialog(),
    );
    Window::create(window_settings(session), |window| {
        Handler::new(window, editor, None)
    })
    .and_then(Window::run_until_closed)
    .map_err(|cause| Error::new(format!("cannot open a window: {cause}")))
}
