//! A thin adapter between baseview and egui. The ready-made one discards dropped files.

mod drag_out;
#[cfg(target_os = "linux")]
mod frame_drops;
mod hosted;
mod input;
mod library;
mod renderer;
#[cfg(target_os = "linux")]
mod xdnd;

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use baseview::dpi::LogicalSize;
use baseview::{
    DropData, DropEffect, Event, EventStatus, HandlerError, MouseEvent, TimerHandle, Window,
    WindowContext, WindowHandler, WindowSettings, WindowSize,
};
use egui::{Context, Rect, Vec2, vec2};

pub(crate) use hosted::HostedEditor;
pub(super) use library::keep_library_loaded;

use super::{DEFAULT_SIZE, Editor, LARGEST_SIZE, Panel, SMALLEST_SIZE, View, files, theme};
use crate::{Error, Session};
use drag_out::DragOut;
use input::Input;
use renderer::Renderer;

/// How often the window asks whether anything has changed.
const POLL: Duration = Duration::from_millis(16);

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
        files::system_dialog(),
    );
    Window::create(window_settings(session), |window| {
        Handler::new(window, editor, None)
    })
    .and_then(Window::run_until_closed)
    .map_err(|cause| Error::new(format!("cannot open a window: {cause}")))
}

fn logical(size: Vec2) -> LogicalSize<f64> {
    LogicalSize::new(size.x.into(), size.y.into())
}

fn remembered_size(session: &Session) -> LogicalSize<f64> {
    let size = session
        .shared()
        .window_size
        .lock()
        .map_or(DEFAULT_SIZE, Vec2::from);
    logical(size.max(SMALLEST_SIZE).min(LARGEST_SIZE))
}

fn window_settings(session: &Session) -> WindowSettings {
    WindowSettings::new()
        .with_title("Tasto")
        .with_size(remembered_size(session))
        .with_min_size::<LogicalSize<f64>>(logical(SMALLEST_SIZE))
        .with_gl_config(baseview::gl::GlConfig::default())
}

/// News of a file that is being dragged in.
enum Offer {
    Hovering,
    Dropped(PathBuf),
    Gone,
}

struct Handler {
    window: WindowContext,
    context: Context,
    opened: Instant,
    /// The scale for which a host has sized its frame, until the first poll has checked it.
    frame_scale: Cell<Option<f64>>,
    /// Borrowed only for moments, since the system may call back in during a resize or a drag.
    input: RefCell<Input>,
    editor: RefCell<Editor>,
    renderer: RefCell<Renderer>,
    drag_out: DragOut,
    #[cfg(target_os = "linux")]
    frame_drops: RefCell<Option<frame_drops::FrameDrops>>,
    _poll: TimerHandle,
}

impl Handler {
    fn new(
        window: WindowContext,
        editor: Editor,
        frame_scale: Option<f64>,
    ) -> Result<Self, HandlerError> {
        let context = Context::default();
        theme::install(&context);
        let waker = window.waker();
        context
            .set_request_repaint_callback(move |request| waker.request_redraw_after(request.delay));
        Ok(Self {
            context,
            opened: Instant::now(),
            frame_scale: Cell::new(frame_scale),
            input: RefCell::default(),
            editor: RefCell::new(editor),
            renderer: RefCell::new(Renderer::new(&window)?),
            drag_out: DragOut::default(),
            #[cfg(target_os = "linux")]
            frame_drops: RefCell::new(frame_drops::FrameDrops::new(&window)),
            _poll: window.create_timer(POLL)?,
            window,
        })
    }

    fn draw_frame(&self) -> Result<(), HandlerError> {
        let Ok(mut editor) = self.editor.try_borrow_mut() else {
            return Ok(());
        };
        let size = self.window.size();
        let points = vec2(size.logical.width as f32, size.logical.height as f32);
        let mut input = self.input.borrow_mut().take();
        input.time = Some(self.opened.elapsed().as_secs_f64());
        input.screen_rect = Some(Rect::ZERO.with_max_x(points.x).with_max_y(points.y));
        let viewport = input.viewports.entry(input.viewport_id).or_default();
        viewport.native_pixels_per_point = Some(size.scale_factor as f32);

        let output = self.context.run_ui(input, |ui| editor.ui(ui));
        let (wanted_size, to_drag) = (editor.wanted_size.take(), editor.files.to_drag.take());
        let shared = std::sync::Arc::clone(editor.session.shared());
        drop(editor);
        let cursor = self
            .input
            .borrow_mut()
            .cursor_change(output.platform_output.cursor_icon);
        self.renderer
            .borrow_mut()
            .paint(&self.context, output, size.physical.into())?;

        // A host or a system may refuse either, and the editor works on without.
        let _ = cursor.map(|cursor| self.window.set_mouse_cursor(cursor));
        let _ = wanted_size.map(|size| self.window.resize(logical(size)));
        if let Some(path) = to_drag {
            if let Err(problem) = self.drag_out.start(&self.window, path) {
                shared.report(format!(
                    "Dragging does not work here ({problem}). Use Save instead."
                ));
            }
            if drag_out::TAKES_THE_POINTER {
                self.input.borrow_mut().release_pointer();
            }
        }
        Ok(())
    }

    /// Hosts ask for the size before there is a window, when the screen's scale is not yet known.
    fn correct_frame(&self) {
        let now = self.window.size();
        if self
            .frame_scale
            .take()
            .is_some_and(|scale| scale != now.scale_factor)
        {
            let mut size =
                remembered_size(&self.editor.borrow().session).to_physical::<u32>(now.scale_factor);
            // baseview tells the host only of a change. Flipping a bit cannot add up over many openings.
            size.width ^= u32::from(size == now.physical);
            let _ = self.window.resize(size);
        }
    }

    fn take_offer(&self, offer: Offer) {
        if let Ok(mut editor) = self.editor.try_borrow_mut() {
            editor.file_hovers = matches!(offer, Offer::Hovering);
            if let Offer::Dropped(path) = offer {
                editor.open(&path);
            }
        }
        self.window.request_redraw();
    }

    /// `None` if the event has nothing to do with dropping a file.
    fn file_event(&self, event: &Event) -> Option<EventStatus> {
        let (data, is_dropped) = match event {
            Event::Mouse(
                MouseEvent::DragEntered { data, .. } | MouseEvent::DragMoved { data, .. },
            ) => (data, false),
            Event::Mouse(MouseEvent::DragDropped { data, .. }) => (data, true),
            Event::Mouse(MouseEvent::DragLeft) => (&DropData::None, false),
            _ => return None,
        };

        // MIDI files are what Tasto drags out, and may be let go over its own window.
        let file = match data {
            DropData::Files(paths) => paths
                .iter()
                .find(|path| path.extension().is_none_or(|end| end != "mid")),
            _ => None,
        };
        self.take_offer(match file {
            Some(path) if is_dropped => Offer::Dropped(path.clone()),
            Some(_) => Offer::Hovering,
            None => Offer::Gone,
        });
        Some(file.map_or(EventStatus::Ignored, |_| {
            EventStatus::AcceptDrop(DropEffect::Copy)
        }))
    }
}

impl WindowHandler for Handler {
    fn draw(&self) -> Result<(), HandlerError> {
        // An error closes the window, where a panic would take the host down.
        catch_unwind(AssertUnwindSafe(|| self.draw_frame()))
            .unwrap_or_else(|_| Err(Error::new("the editor met a fault of its own").into()))
    }

    fn resized(&self, size: WindowSize) -> Result<(), HandlerError> {
        if let Ok(editor) = self.editor.try_borrow() {
            *editor.session.shared().window_size.lock() = Some(size.logical.cast::<f32>().into());
        }
        self.window.request_redraw();
        Ok(())
    }

    fn on_event(&self, event: Event) -> EventStatus {
        self.window.request_redraw();
        if let Some(status) = self.file_event(&event) {
            return status;
        }
        if matches!(event, Event::Mouse(MouseEvent::ButtonPressed { .. }))
            && !self.window.has_focus()
        {
            // Without the focus only typing is lost.
            let _ = self.window.focus();
        }
        self.input
            .borrow_mut()
            .add(&event, self.window.scale_factor());
        // Other keys belong to the host, so that the space bar still starts its transport.
        let edits_notes = self
            .editor
            .try_borrow()
            .is_ok_and(|editor| editor.view == View::Clip);
        match &event {
            Event::Keyboard(key) if edits_notes && input::is_editing_key(key) => {
                EventStatus::Captured
            }
            Event::Keyboard(_) if !self.context.text_edit_focused() => EventStatus::Ignored,
            _ => EventStatus::Captured,
        }
    }

    fn on_timer(&self, _: &TimerHandle) {
        self.correct_frame();
        #[cfg(target_os = "linux")]
        if let Some(offer) = self
            .frame_drops
            .borrow_mut()
            .as_mut()
            .and_then(frame_drops::FrameDrops::poll)
        {
            self.take_offer(offer);
        }
        let Ok(mut editor) = self.editor.try_borrow_mut() else {
            return;
        };
        if let Some(problem) = self.drag_out.problem() {
            editor.session.shared().report(problem);
        }
        let should_close = editor
            .panel
            .as_mut()
            .is_some_and(|panel| panel.should_close());
        let is_stale = editor.is_stale();
        drop(editor);
        if should_close {
            self.window.request_close();
        } else if is_stale {
            self.window.request_redraw();
        }
    }
}

impl Drop for Handler {
    /// With the window gone there would be no button to stop the clip.
    fn drop(&mut self) {
        let shared = self.editor.get_mut().session.shared();
        shared.clips.lock().listen_from(None);
    }
}
