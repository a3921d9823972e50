//! A message for the user.

use std::fmt::Display;

/// Something to tell the user.
#[derive(Clone)]
pub struct Notice {
    /// In the user's words.
    pub text: String,
    /// Whether something went wrong.
    pub is_problem: bool,
}

impl Notice {
    /// Something went wrong.
    pub fn problem(text: impl Display) -> Self {
        Self {
            text: text.to_string(),
            is_problem: true,
        }
    }

    /// Nothing went wrong.
    pub fn info(text: impl Display) -> Self {
        Self {
            text: text.to_string(),
            is_problem: false,
        }
    }
}
