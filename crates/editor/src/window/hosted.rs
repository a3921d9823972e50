//! The editor's window inside a host's.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

use baseview::{HandlerError, Window, WindowSize};
use crossbeam_channel::{Receiver, Sender};
use crossbeam_utils::atomic::AtomicCell;
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{
    self as host, EditorHandle, HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor,
};
use tasto_session::{Command, Session};

use super::handler::Handler;
use super::size::{remembered_size, window_settings};
use crate::dialogs::system_dialog;
use crate::editor::{Editor, SMALLEST_SIZE};
use crate::library::keep_library_loaded;

const RESIZE_HINT: ResizeHint =
    ResizeHint::RESIZABLE.with_min_logical_size(LogicalSize::new(SMALLEST_SIZE.x, SMALLEST_SIZE.y));

thread_local!(static UNTIL_THREAD_ENDS: Cell<Option<Sender<()>>> = const { Cell::new(None) });

/// On X11, dropping a baseview window does not always join its thread. If the host then exits or
/// unloads the plugin while that thread is still closing OpenGL, it crashes.
pub struct HostedWindow {
    inner: Window,
    /// Dropped second, when the window has been told to close.
    _thread: ThreadEnd,
}

struct ThreadEnd(Receiver<()>);

impl Drop for ThreadEnd {
    fn drop(&mut self) {
        // Nothing is ever sent: the channel closes as the thread ends.
        let _ = self.0.recv_timeout(Duration::from_secs(10));
    }
}

/// The editor, as the plugin framework opens it.
#[derive(Clone)]
pub struct HostedEditor {
    session: Session,
    /// Pixels to a point, as last known.
    scale: Arc<AtomicCell<f64>>,
}

impl HostedEditor {
    /// For this session.
    pub fn new(session: Session) -> Self {
        Self {
            session,
            scale: Arc::new(AtomicCell::new(1.0)),
        }
    }

    fn note_size(&self, window: &HostedWindow) {
        self.scale.store(window.inner.size().scale_factor);
    }

    fn repaint(&self) {
        self.session.mark_changed();
    }
}

impl host::Editor for HostedEditor {
    type Handle = Self;

    fn track_info_updated(&self, track: nice_plug::prelude::TrackInfo) {
        self.session
            .send(Command::SetTrackName(track.name().into()));
    }

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale: Option<f64>,
        context: GuiContext,
        methods: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Self>, Box<dyn std::error::Error>> {
        #[cfg(target_os = "macos")]
        super::macos::check_system()?;
        let settings = window_settings(&self.session)
            .with_parent(parent.as_ref())
            .with_wait_for_parent(wait_for_parent)
            .with_fallback_scale_factor(fallback_scale);
        let host = methods.map(|methods| {
            let host = baseview::host::Host::new().with_callbacks(Forward(methods.callbacks));
            host.with_main_thread(Forward(methods.main_thread_caller))
        });
        let editor = Editor::new(self.session.clone(), Some(context), None, system_dialog());
        let frame_scale = Some(self.scale.load());
        let (running, ended) = crossbeam_channel::bounded(0);
        let handler = move |window| {
            // Elsewhere windows run on the host's thread.
            if cfg!(target_os = "linux") {
                keep_library_loaded();
                UNTIL_THREAD_ENDS.set(Some(running));
            }
            Handler::new(window, editor, frame_scale)
        };
        let window = HostedWindow {
            inner: Window::create_with_host(settings, handler, host)?,
            _thread: ThreadEnd(ended),
        };
        self.note_size(&window);
        Ok(SpawnedEditor {
            handle: self.clone(),
            window,
        })
    }

    fn size(&self) -> NativeSize<u32> {
        NativeSize::from_size(remembered_size(&self.session).into(), self.scale.load())
    }

    fn resize_hint(&self) -> ResizeHint {
        RESIZE_HINT
    }
}

impl EditorHandle for HostedEditor {
    type Window = HostedWindow;
    type Error = baseview::Error;

    fn run_until_closed(window: HostedWindow) -> Result<(), Self::Error> {
        window.inner.run_until_closed()
    }

    fn set_parent(
        &self,
        parent: ParentWindowHandle,
        window: &HostedWindow,
    ) -> Result<(), Self::Error> {
        window
            .inner
            .set_parent(&parent)
            .inspect(|()| self.note_size(window))
    }

    fn show(&self, window: &HostedWindow) -> Result<(), Self::Error> {
        window.inner.show().inspect(|()| self.repaint())
    }

    fn hide(&self, window: &HostedWindow) -> Result<(), Self::Error> {
        window.inner.hide()
    }

    fn set_size(&self, size: NativeSize<u32>, window: &HostedWindow) -> Result<(), Self::Error> {
        window
            .inner
            .resize(size)
            .inspect(|()| self.note_size(window))
    }

    fn host_main_thread_callback(&self, window: &HostedWindow) {
        window.inner.host_main_thread_callback();
    }

    fn adjust_size(
        &self,
        wanted: NativeSize<u32>,
        window: &HostedWindow,
    ) -> Option<NativeSize<u32>> {
        let now = window.inner.size();
        Some(RESIZE_HINT.adjust_size(
            wanted,
            NativeSize::from_size(now.into(), now.scale_factor),
            now.scale_factor,
        ))
    }

    fn set_fallback_scale_factor(
        &self,
        scale: f64,
        window: &HostedWindow,
    ) -> Result<(), Self::Error> {
        window
            .inner
            .suggest_fallback_scale_factor(scale)
            .inspect(|()| self.note_size(window))
    }

    fn state_changed(&self) {
        self.repaint();
    }

    fn param_value_changed(&self, _: &str, _: f32) {
        self.repaint();
    }

    fn param_modulation_changed(&self, _: &str, _: f32) {
        self.repaint();
    }
}

/// Passes baseview's calls on to the framework's traits of the same names.
struct Forward<T: ?Sized>(Box<T>);

impl baseview::host::HostCallbacks for Forward<dyn host::HostCallbacks> {
    fn request_resize(&mut self, size: WindowSize) -> Result<(), HandlerError> {
        self.0
            .request_resize(size.into(), size.scale_factor)
            .map_err(HandlerError::from_boxed)
    }

    fn destroyed(&mut self) {
        self.0.destroyed();
    }
}

impl baseview::host::HostMainThreadCaller for Forward<dyn host::HostMainThreadCaller> {
    fn call_main_thread(&mut self) {
        self.0.call_main_thread();
    }
}
