use std::path::PathBuf;

/// News of a file that is being dragged in.
pub enum FileDrag {
    Hovering,
    Dropped(PathBuf),
    Gone,
}
