//! Paints egui's output with the window's OpenGL context.

use std::sync::Arc;

use baseview::gl::GlContext;
use baseview::{HandlerError, WindowContext};
use egui_glow::{Painter, glow};

use tasto_session::Error;

pub struct Renderer {
    gl: GlContext,
    painter: Painter,
}

impl Renderer {
    pub fn new(window: &WindowContext) -> Result<Self, HandlerError> {
        let gl = window
            .gl_context()
            .ok_or_else(|| Error::new("OpenGL is not available"))?;
        let painter = with_current(&gl, || {
            // SAFETY: the context that the functions are loaded from is current.
            let functions = unsafe {
                glow::Context::from_loader_function_cstr(|name| gl.get_proc_address(name))
            };
            Ok(Painter::new(Arc::new(functions), "", None, true)?)
        })?;
        Ok(Self { gl, painter })
    }

    pub fn paint(
        &mut self,
        context: &egui::Context,
        mut output: egui::FullOutput,
        pixels: [u32; 2],
    ) -> Result<(), HandlerError> {
        let scale = output.pixels_per_point;
        let triangles = context.tessellate(output.shapes, scale);
        with_current(&self.gl, || {
            self.painter.clear(pixels, [0.0, 0.0, 0.0, 1.0]);
            self.painter.paint_and_update_textures(
                pixels,
                scale,
                &triangles,
                &mut output.textures_delta,
            );
            Ok(self.gl.swap_buffers()?)
        })
    }
}

impl Drop for Renderer {
    fn drop(&mut self) {
        // If the context has gone already, so has all that was in it.
        let _ = with_current(&self.gl, || {
            self.painter.destroy();
            Ok(())
        });
    }
}

/// The context is let go afterwards, because the host and other plugins share this thread.
fn with_current<T>(
    gl: &GlContext,
    work: impl FnOnce() -> Result<T, HandlerError>,
) -> Result<T, HandlerError> {
    // SAFETY: a `GlContext` cannot leave its window's thread, so it is current nowhere else.
    unsafe { gl.make_current()? };
    let result = work();
    // SAFETY: as above.
    unsafe { gl.make_not_current()? };
    result
}
