//! The editor's window inside a host's.

use std::sync::Arc;

use baseview::{HandlerError, Window, WindowSize};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{
    self as host, EditorHandle, HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor,
};
use parking_lot::Mutex;

use super::{Editor, Handler, SMALLEST_SIZE, files, remembered_size, window_settings};
use crate::Session;

const RESIZE_HINT: ResizeHint =
    ResizeHint::RESIZABLE.with_min_logical_size(LogicalSize::new(SMALLEST_SIZE.x, SMALLEST_SIZE.y));

#[derive(Clone)]
pub(crate) struct HostedEditor {
    session: Session,
    /// Pixels to a point, as last known.
    scale: Arc<Mutex<f64>>,
}

impl HostedEditor {
    pub fn new(session: Session) -> Self {
        Self {
            session,
            scale: Arc::new(Mutex::new(1.0)),
        }
    }

    fn note_size(&self, window: &Window) {
        *self.scale.lock() = window.size().scale_factor;
    }

    fn repaint(&self) {
        self.session.shared().signals.changed();
    }
}

impl host::Editor for HostedEditor {
    type Handle = Self;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale: Option<f64>,
        context: GuiContext,
        methods: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Self>, Box<dyn std::error::Error>> {
        let settings = window_settings(&self.session)
            .with_parent(parent.as_ref())
            .with_wait_for_parent(wait_for_parent)
            .with_fallback_scale_factor(fallback_scale);
        let host = methods.map(|methods| {
            let host = baseview::host::Host::new().with_callbacks(Forward(methods.callbacks));
            host.with_main_thread(Forward(methods.main_thread_caller))
        });
        let editor = Editor::new(
            self.session.clone(),
            Some(context),
            None,
            files::system_dialog(),
        );
        let frame_scale = Some(*self.scale.lock());
        let handler = move |window| Handler::new(window, editor, frame_scale);
        let window = Window::create_with_host(settings, handler, host)?;
        self.note_size(&window);
        Ok(SpawnedEditor {
            handle: self.clone(),
            window,
        })
    }

    fn size(&self) -> NativeSize<u32> {
        NativeSize::from_size(remembered_size(&self.session).into(), *self.scale.lock())
    }

    fn resize_hint(&self) -> ResizeHint {
        RESIZE_HINT
    }
}

impl EditorHandle for HostedEditor {
    type Window = Window;
    type Error = baseview::Error;

    fn run_until_closed(window: Window) -> Result<(), Self::Error> {
        window.run_until_closed()
    }

    fn set_parent(&self, parent: ParentWindowHandle, window: &Window) -> Result<(), Self::Error> {
        window
            .set_parent(&parent)
            .inspect(|()| self.note_size(window))
    }

    fn show(&self, window: &Window) -> Result<(), Self::Error> {
        window.show().inspect(|()| self.repaint())
    }

    fn hide(&self, window: &Window) -> Result<(), Self::Error> {
        window.hide()
    }

    fn set_size(&self, size: NativeSize<u32>, window: &Window) -> Result<(), Self::Error> {
        window.resize(size).inspect(|()| self.note_size(window))
    }

    fn host_main_thread_callback(&self, window: &Window) {
        window.host_main_thread_callback();
    }

    fn adjust_size(&self, wanted: NativeSize<u32>, window: &Window) -> Option<NativeSize<u32>> {
        let now = window.size();
        Some(RESIZE_HINT.adjust_size(
            wanted,
            NativeSize::from_size(now.into(), now.scale_factor),
            now.scale_factor,
        ))
    }

    fn set_fallback_scale_factor(&self, scale: f64, window: &Window) -> Result<(), Self::Error> {
        window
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
