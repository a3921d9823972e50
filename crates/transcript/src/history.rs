//! Undo and redo, by keeping earlier values whole. They share what did not change between them.

use std::sync::Arc;

const UNDO_STEPS: usize = 200;

#[derive(Clone)]
pub(crate) struct History<T, Gesture> {
    current: Arc<T>,
    undo: Vec<Arc<T>>,
    redo: Vec<Arc<T>>,
    /// What made the last step, while more of the same would still belong to it.
    gesture: Option<Gesture>,
}

impl<T: Clone + PartialEq, Gesture: PartialEq> History<T, Gesture> {
    pub fn new(value: T) -> Self {
        Self {
            current: Arc::new(value),
            undo: Vec::new(),
            redo: Vec::new(),
            gesture: None,
        }
    }

    pub fn current(&self) -> &Arc<T> {
        &self.current
    }

    /// Makes a step, unless nothing changes. Changes in a row by one `gesture` are one step.
    pub fn commit(&mut self, value: T, gesture: Option<Gesture>) {
        if value == *self.current {
            return;
        }
        let before = std::mem::replace(&mut self.current, Arc::new(value));
        if gesture.is_none() || gesture != self.gesture {
            self.undo.push(before);
            self.undo
                .drain(..self.undo.len().saturating_sub(UNDO_STEPS));
        }
        self.redo.clear();
        self.gesture = gesture;
    }

    /// Changes the value without making a step.
    pub fn amend(&mut self, change: impl FnOnce(&mut T)) {
        change(Arc::make_mut(&mut self.current));
    }

    pub fn can_undo(&self) -> bool {
        !self.undo.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.redo.is_empty()
    }

    pub fn undo(&mut self) {
        self.gesture = None;
        self.redo.extend(
            self.undo
                .pop()
                .map(|earlier| std::mem::replace(&mut self.current, earlier)),
        );
    }

    pub fn redo(&mut self) {
        self.gesture = None;
        self.undo.extend(
            self.redo
                .pop()
                .map(|later| std::mem::replace(&mut self.current, later)),
        );
    }
}
