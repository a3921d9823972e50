//! Things that wait for their sample.

use std::collections::VecDeque;

use tasto_perform::Action;

const CAPACITY: usize = 4096;

/// In time order, and in the order of their coming at any one time. It never grows.
pub(super) struct Timeline<T>(VecDeque<(u64, T)>);

impl<T> Default for Timeline<T> {
    fn default() -> Self {
        Self(VecDeque::with_capacity(CAPACITY))
    }
}

impl<T> Timeline<T> {
    pub fn is_full(&self) -> bool {
        self.0.len() == self.0.capacity()
    }

    pub fn insert(&mut self, due: u64, item: T) {
        if !self.is_full() {
            let place = self.0.partition_point(|other| other.0 <= due);
            self.0.insert(place, (due, item));
        }
    }

    pub fn first_before(&self, end: u64) -> Option<&(u64, T)> {
        self.0.front().filter(|first| first.0 < end)
    }

    pub fn pop_before(&mut self, end: u64) -> Option<(u64, T)> {
        self.first_before(end)?;
        self.0.pop_front()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// What the engine has heard, on its way to the zones. Nothing overtakes what it must follow.
pub(super) struct LiveActions {
    pub queue: Timeline<Action>,
    /// For each pitch, the earliest time that keeps its actions in their order.
    earliest: [u64; 128],
    earliest_pedal: u64,
}

impl Default for LiveActions {
    fn default() -> Self {
        Self {
            queue: Timeline::default(),
            earliest: [0; 128],
            earliest_pedal: 0,
        }
    }
}

impl LiveActions {
    pub fn clear(&mut self) {
        self.queue.clear();
        (self.earliest, self.earliest_pedal) = ([0; 128], 0);
    }

    pub fn schedule(&mut self, mut due: u64, action: Action) {
        if self.queue.is_full() {
            self.clear();
            self.queue.insert(0, Action::Release);
        }
        match action {
            Action::On { pitch, .. } | Action::Sure { pitch } | Action::Off { pitch } => {
                let earliest = &mut self.earliest[usize::from(pitch & 127)];
                due = due.max(*earliest);
                // A note must last a sample, or hosts may swap its two ends.
                *earliest = due + u64::from(!matches!(action, Action::Off { .. }));
            }
            Action::Release => {
                due = (self.earliest.into_iter()).fold(due.max(self.earliest_pedal), u64::max);
                (self.earliest, self.earliest_pedal) = ([due; 128], due);
            }
            Action::Pedal { .. } => {
                due = due.max(self.earliest_pedal);
                self.earliest_pedal = due + 1;
            }
            Action::Tuning { .. } => {}
        }
        self.queue.insert(due, action);
    }
}
