//! One open window: events in, frames out.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use baseview::{
    DropData, DropEffect, Event, EventStatus, HandlerError, MouseEvent, TimerHandle, WindowContext,
    WindowHandler, WindowSize,
};
use crossbeam_utils::atomic::AtomicCell;
use egui::{Context, Rect, vec2};
use keyboard_types::KeyboardEvent;
use nice_plug::prelude::Param;
use tasto_session::{Command, Error, Notice};

use super::drag_out::{self, DragOut};
#[cfg(target_os = "linux")]
use super::frame_drops::FrameDrops;
use super::input::{self, Input};
use super::renderer::Renderer;
use super::size::{logical, remembered_size};
use crate::editor::Editor;
use crate::file_drag::FileDrag;
use crate::outbox::{Gesture, Request};
use crate::theme;

/// How often the window asks whether anything has changed.
const POLL: Duration = Duration::from_millis(16);

pub struct Handler {
    window: WindowContext,
    context: Context,
    opened: Instant,
    /// When egui wants to be drawn again.
    next_frame: Arc<AtomicCell<Option<Instant>>>,
    /// The scale for which a host has sized its frame, until the first poll has checked it.
    frame_scale: Cell<Option<f64>>,
    /// At the last look, the Capture switch did not show what was happening.
    was_capture_switch_wrong: Cell<bool>,
    /// Borrowed only for moments, since the system may call back in during a resize or a drag.
    input: RefCell<Input>,
    editor: RefCell<Editor>,
    renderer: RefCell<Renderer>,
    drag_out: DragOut,
    #[cfg(target_os = "linux")]
    frame_drops: RefCell<Option<FrameDrops>>,
    _poll: TimerHandle,
}

impl Handler {
    pub fn new(
        window: WindowContext,
        editor: Editor,
        frame_scale: Option<f64>,
    ) -> Result<Self, HandlerError> {
        let context = Context::default();
        theme::install(&context);
        // baseview's own delayed redraws come at once on Windows, and may never come on macOS.
        let next_frame = Arc::new(AtomicCell::new(None));
        let wanted = Arc::clone(&next_frame);
        context.set_request_repaint_callback(move |request| {
            let due = Instant::now().checked_add(request.delay);
            wanted.store(due.into_iter().chain(wanted.load()).min());
        });
        Ok(Self {
            context,
            opened: Instant::now(),
            next_frame,
            // macOS counts in points, whatever the scale.
            frame_scale: Cell::new(frame_scale.filter(|_| cfg!(not(target_os = "macos")))),
            was_capture_switch_wrong: Cell::new(false),
            input: RefCell::default(),
            editor: RefCell::new(editor),
            renderer: RefCell::new(Renderer::new(&window)?),
            drag_out: DragOut::default(),
            #[cfg(target_os = "linux")]
            frame_drops: RefCell::new(FrameDrops::new(&window)),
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

        self.next_frame.store(None);
        let output = self.context.run_ui(input, |ui| editor.draw(ui));
        if editor.dispatch() {
            self.context.request_repaint();
        }
        let (wanted_size, to_drag) = (
            editor.views.wanted_size.take(),
            editor.dispatcher.file_to_drag(),
        );
        let session = editor.session().clone();
        drop(editor);
        let cursor = self
            .input
            .borrow_mut()
            .cursor_change(output.platform_output.cursor_icon);
        self.renderer
            .borrow_mut()
            .paint(&self.context, output, size.physical.into())?;

        self.redraw_if_due();

        // A host or a system may refuse either, and the editor works on without.
        let _ = cursor.map(|cursor| self.window.set_mouse_cursor(cursor));
        let _ = wanted_size.map(|size| self.window.resize(logical(size)));
        if let Some(path) = to_drag {
            if let Err(problem) = self.drag_out.start(&self.window, path) {
                session.send(Notice::problem(format!(
                    "Dragging does not work here ({problem}). Use Save instead."
                )));
            }
            if drag_out::TAKES_THE_POINTER {
                self.input.borrow_mut().release_pointer();
            }
        }
        Ok(())
    }

    fn redraw_if_due(&self) {
        if self
            .next_frame
            .load()
            .is_some_and(|due| due <= Instant::now())
        {
            self.window.request_redraw();
        }
    }

    /// Hosts ask for the size before there is a window, when the screen's scale is not yet known.
    fn correct_frame(&self) {
        let now = self.window.size();
        if self
            .frame_scale
            .take()
            .is_some_and(|scale| scale != now.scale_factor)
        {
            let mut size = remembered_size(self.editor.borrow().session())
                .to_physical::<u32>(now.scale_factor);
            // baseview tells the host only of a change. Flipping a bit cannot add up over many openings.
            size.width ^= u32::from(size == now.physical);
            let _ = self.window.resize(size);
        }
    }

    /// A loaded state moves the Capture switch without beginning or ending a capture. Only an open
    /// window can tell the host to move it back.
    fn correct_capture_switch(&self, editor: &mut Editor) {
        let params = editor.session().params();
        let (switch, is_capturing) = (params.capture.as_ptr(), params.is_capturing());
        let is_wrong = params.capture.value() != is_capturing;
        if !self.was_capture_switch_wrong.replace(is_wrong) && is_wrong {
            for gesture in [
                Gesture::Begin,
                Gesture::Set(is_capturing.into()),
                Gesture::End,
            ] {
                editor
                    .dispatcher
                    .dispatch(Request::Gesture(switch, gesture));
            }
        }
    }

    /// Keys that the editor has no use for belong to the host, so that the space bar still starts
    /// its transport.
    fn on_key(&self, key: &KeyboardEvent) -> EventStatus {
        let editor = self.editor.try_borrow();
        let (edits_notes, is_standalone) = editor.map_or((false, false), |editor| {
            (editor.edits_notes(), editor.views.panel.is_some())
        });
        let changes_setups = (self.editor.try_borrow()).is_ok_and(|editor| editor.changes_setups());
        let is_ours = (edits_notes && input::is_editing_key(key))
            || (changes_setups && input::is_set_list_key(key));
        if is_standalone && input::is_quit_key(key) {
            self.window.request_close();
        } else if !(self.context.text_edit_focused() || is_ours) {
            #[cfg(windows)]
            super::windows::pass_key_to_host(&self.window, key);
            return EventStatus::Ignored;
        }
        EventStatus::Captured
    }

    fn on_file_drag(&self, file_drag: FileDrag) {
        if let Ok(mut editor) = self.editor.try_borrow_mut() {
            editor.on_file_drag(file_drag);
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

        let file_drag = match data {
            DropData::Files(paths) => FileDrag::of(paths, is_dropped),
            _ => FileDrag::Gone,
        };
        let status = match file_drag {
            FileDrag::Gone => EventStatus::Ignored,
            _ => EventStatus::AcceptDrop(DropEffect::Copy),
        };
        self.on_file_drag(file_drag);
        Some(status)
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
            editor
                .session()
                .send(Command::SetWindowSize(size.logical.cast::<f32>().into()));
        }
        self.window.request_redraw();
        Ok(())
    }

    fn on_event(&self, event: Event) -> EventStatus {
        self.window.request_redraw();
        if let Some(status) = self.file_event(&event) {
            return status;
        }
        if matches!(event, Event::Mouse(MouseEvent::ButtonPressed { .. })) {
            #[cfg(target_os = "macos")]
            if let Some(place) = super::macos::pointer(&self.window) {
                self.input.borrow_mut().move_pointer(place);
            }
            if !self.window.has_focus() {
                // Without the focus only typing is lost.
                let _ = self.window.focus();
            }
        }
        self.input
            .borrow_mut()
            .add(&event, self.window.scale_factor());
        match &event {
            Event::Keyboard(key) => self.on_key(key),
            _ => EventStatus::Captured,
        }
    }

    fn on_timer(&self, _: &TimerHandle) {
        self.correct_frame();
        self.redraw_if_due();
        #[cfg(target_os = "linux")]
        if let Some(file_drag) = self
            .frame_drops
            .borrow_mut()
            .as_mut()
            .and_then(FrameDrops::poll)
        {
            self.on_file_drag(file_drag);
        }
        let Ok(mut editor) = self.editor.try_borrow_mut() else {
            return;
        };
        self.correct_capture_switch(&mut editor);
        if let Some(problem) = self.drag_out.problem() {
            editor.session().send(Notice::problem(problem));
        }
        let should_close = editor
            .views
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
