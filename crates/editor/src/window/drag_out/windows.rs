//! Windows runs the drag itself.

use std::path::PathBuf;

use baseview::WindowContext;
use drag::{DragItem, Image, Options};

use tasto_session::Error;

#[derive(Default)]
pub struct DragOut {}

impl DragOut {
    pub fn start(&self, window: &WindowContext, path: PathBuf) -> Result<(), Error> {
        let icon = Image::Raw(include_bytes!("icon.png").to_vec());
        drag::start_drag(
            window,
            DragItem::Files(vec![path]),
            icon,
            |_, _| {},
            Options::default(),
        )
        .map_err(Error::new)
    }

    pub fn problem(&self) -> Option<Error> {
        None
    }
}
