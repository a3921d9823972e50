//! What baseview leaves undone on macOS.

use baseview::WindowContext;
use egui::{Pos2, pos2};
use objc2::rc::Retained;
use objc2::{ClassType, sel};
use objc2_app_kit::NSView;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use tasto_session::Error;

const TOO_OLD: &str = "Tasto's window needs macOS 14 or later. The plugin works without it, \
    and your DAW can show its controls.";

/// baseview calls a method that older systems lack, which would take the host down.
pub fn check_system() -> Result<(), Error> {
    if NSView::class().responds_to(sel!(displayLinkWithTarget:selector:)) {
        return Ok(());
    }
    let message = rfd::MessageDialog::new().set_title("Tasto");
    message.set_description(TOO_OLD).show();
    Err(Error::new(TOO_OLD))
}

pub fn view(window: &WindowContext) -> Option<Retained<NSView>> {
    let RawWindowHandle::AppKit(handle) = window.window_handle().ok()?.as_raw() else {
        return None;
    };
    // SAFETY: the handle is that of a live view, and windows run on the main thread.
    unsafe { Retained::retain(handle.ns_view.as_ptr().cast()) }
}

/// A window is not told where the pointer goes while another is active, and a press comes with no place.
pub fn pointer(window: &WindowContext) -> Option<Pos2> {
    let view = view(window)?;
    let place =
        view.convertPoint_fromView(view.window()?.mouseLocationOutsideOfEventStream(), None);
    Some(pos2(place.x as f32, place.y as f32))
}
