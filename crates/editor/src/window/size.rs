//! The window's size, which a project remembers.

use baseview::WindowSettings;
use baseview::dpi::LogicalSize;
use egui::Vec2;
use tasto_session::Session;

use crate::editor::{DEFAULT_SIZE, LARGEST_SIZE, SMALLEST_SIZE};

pub fn logical(size: Vec2) -> LogicalSize<f64> {
    LogicalSize::new(size.x.into(), size.y.into())
}

pub fn remembered_size(session: &Session) -> LogicalSize<f64> {
    let size = session
        .snapshot()
        .window_size
        .map_or(DEFAULT_SIZE, Vec2::from);
    logical(size.max(SMALLEST_SIZE).min(LARGEST_SIZE))
}

pub fn window_settings(session: &Session) -> WindowSettings {
    WindowSettings::new()
        .with_title("Tasto")
        .with_size(remembered_size(session))
        .with_min_size::<LogicalSize<f64>>(logical(SMALLEST_SIZE))
        .with_gl_config(baseview::gl::GlConfig::default())
}
