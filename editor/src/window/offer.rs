use std::path::PathBuf;

/// News of a file that is being dragged in.
pub enum Offer {
    Hovering,
    Dropped(PathBuf),
    Gone,
}
