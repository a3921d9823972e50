//! macOS runs the drag itself. The `drag` crate would do, but it registers a class under a fixed
//! name, and panics when the CLAP and the VST3 both do that in one host.

use std::cell::RefCell;
use std::path::PathBuf;

use baseview::WindowContext;
use objc2::rc::Retained;
use objc2::runtime::{NSObject, NSObjectProtocol, ProtocolObject};
use objc2::{AnyThread, MainThreadOnly, define_class, msg_send};
use objc2_app_kit::{
    NSDragOperation, NSDraggingContext, NSDraggingItem, NSDraggingSession, NSDraggingSource,
    NSEvent, NSEventModifierFlags, NSEventType, NSView, NSWorkspace,
};
use objc2_foundation::{NSArray, NSPoint, NSProcessInfo, NSRect, NSSize, NSString, NSURL};
use tasto_session::Error;

use crate::library::keep_library_loaded;
use crate::window::macos;

const ICON_POINTS: f64 = 32.0;

define_class!(
    // SAFETY: NSObject asks nothing of a subclass. With no name given, a second copy of this
    // library shares the class of the first.
    #[unsafe(super(NSObject))]
    #[thread_kind = MainThreadOnly]
    struct Source;

    unsafe impl NSObjectProtocol for Source {}

    unsafe impl NSDraggingSource for Source {
        #[unsafe(method(draggingSession:sourceOperationMaskForDraggingContext:))]
        fn operations(&self, _: &NSDraggingSession, _: NSDraggingContext) -> NSDragOperation {
            NSDragOperation::Copy
        }
    }
);

/// It keeps the source of the last drag alive.
#[derive(Default)]
pub struct DragOut(RefCell<Option<Retained<Source>>>);

impl DragOut {
    pub fn start(&self, window: &WindowContext, path: PathBuf) -> Result<(), Error> {
        let no_window = || Error::new("the window has closed");
        let view = macos::view(window).ok_or_else(no_window)?;
        let event = dragging_now(&view).ok_or_else(no_window)?;
        let path = NSString::from_str(&path.to_string_lossy());
        let url = NSURL::fileURLWithPath(&path);
        let item = NSDraggingItem::initWithPasteboardWriter(
            NSDraggingItem::alloc(),
            ProtocolObject::from_ref(&*url),
        );
        let NSPoint { x, y } = view.convertPoint_fromView(event.locationInWindow(), None);
        let corner = NSPoint::new(x - ICON_POINTS / 2.0, y - ICON_POINTS / 2.0);
        let frame = NSRect::new(corner, NSSize::new(ICON_POINTS, ICON_POINTS));
        let icon = NSWorkspace::sharedWorkspace().iconForFile(&path);
        // A class cannot be taken back, so its code must stay.
        keep_library_loaded();
        // SAFETY: an image is what the contents should be, and `init` is NSObject's.
        let source: Retained<Source> = unsafe {
            item.setDraggingFrame_contents(frame, Some(&icon));
            msg_send![Source::alloc(view.mtm()), init]
        };
        view.beginDraggingSessionWithItems_event_source(
            &NSArray::from_retained_slice(&[item]),
            &event,
            ProtocolObject::from_ref(&*source),
        );
        self.0.replace(Some(source));
        Ok(())
    }

    pub fn problem(&self) -> Option<Error> {
        None
    }
}

/// A drag must begin with an event of the mouse, and ours begin while a frame is drawn.
fn dragging_now(view: &NSView) -> Option<Retained<NSEvent>> {
    let window = view.window()?;
    NSEvent::mouseEventWithType_location_modifierFlags_timestamp_windowNumber_context_eventNumber_clickCount_pressure(
        NSEventType::LeftMouseDragged,
        window.mouseLocationOutsideOfEventStream(),
        NSEventModifierFlags::empty(),
        NSProcessInfo::processInfo().systemUptime(),
        window.windowNumber(),
        None,
        0,
        1,
        1.0,
    )
}
