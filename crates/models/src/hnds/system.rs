//! The model and its updates (eqs. 7 to 9 and Table 1). None of them lowers the posterior.
//!
//! Every link in it has one form: a matrix is a product of two others, times gamma noise. So the
//! Itakura–Saito forces of [`Fit`], scaled by the noise's shape, serve for all of them.

use ndarray::{ArrayView2, Axis, Zip, s};
use rand::RngExt;
use tasto_dsp::Monitor;

use super::options::{Dynamics, Transitions};
use crate::{
    Result,
    fitting::Random,
    nmf::{Factors, Fit, Forces, LEAST, Matrix, positive_root, product},
};

const CHORDS: usize = 50;
/// The rate of the exponential priors on the transitions, the chords and the templates.
const SHRINKAGE: f32 = 1.0;
/// Added to the sound and to the model, since the divergence would weigh the faintest band like any other.
const NOISE_FLOOR: f32 = 1e-3;
/// The posterior grows without bound as a state goes to zero, so none may go below this.
const LEAST_STATE: f32 = 1e-6;
const WARM_UP_ITERATIONS: usize = 15;
/// The share of a state that a full transition matrix first passes to the others.
const FIRST_LEAK: f32 = 0.01;

/// The shapes of the gamma noise: the higher, the closer a layer keeps to its prediction.
#[derive(Clone, Copy)]
struct Shapes {
    /// Of the states around what the frame before predicts.
    smoothness: f32,
    /// Of the activations around what the chords predict.
    coupling: f32,
}

const SOUND: Shapes = Shapes {
    smoothness: 4.0,
    coupling: 1.5,
};
/// With the paper's coupling of 2, the guide pulls the chords away from the sound.
const GUIDE: Shapes = Shapes {
    smoothness: 0.1,
    coupling: 0.3,
};

pub(super) struct System {
    observed: Matrix,
    pub(super) templates: Matrix,
    learns_templates: bool,
    pub(super) activations: Matrix,
    prior: Prior,
}

enum Prior {
    None,
    /// The activations are themselves the states.
    Chain(Links),
    Hierarchy(Box<Hierarchy>),
}

/// How states lead to those of the next frame.
struct Links {
    form: Transitions,
    /// From the row's state to the column's.
    transitions: Matrix,
}

struct Hierarchy {
    links: Links,
    chords: Matrix,
    states: Matrix,
    /// Its activations, which are given, and its states.
    guide: Option<(Matrix, Matrix)>,
}

impl System {
    /// Plain IS-NMF. The templates are learned further only from a start that is good enough.
    pub(super) fn new(observed: Matrix, start: Factors, learns_templates: bool) -> Self {
        Self {
            observed: observed + NOISE_FLOOR,
            templates: start.templates,
            learns_templates,
            activations: start.activations.mapv(|value| value.max(LEAST_STATE)),
            prior: Prior::None,
        }
    }

    /// Starts the upper layers from a few plain updates.
    pub(super) fn add_dynamics(
        &mut self,
        dynamics: Dynamics,
        form: Transitions,
        guide: Option<Matrix>,
        random: &mut Random,
        monitor: &Monitor,
    ) -> Result<()> {
        for _ in 0..WARM_UP_ITERATIONS {
            monitor.check()?;
            self.update_activations();
        }
        self.prior = match dynamics {
            Dynamics::IsNmf => Prior::None,
            Dynamics::Nds => Prior::Chain(Links::new(form, self.activations.ncols(), random)),
            Dynamics::Hnds => Prior::Hierarchy(Box::new(Hierarchy::new(
                &self.activations,
                form,
                guide,
                random,
                monitor,
            )?)),
        };
        Ok(())
    }

    pub(super) fn update(&mut self) {
        self.update_activations();
        if self.learns_templates {
            let forces = self.fit().forces_on_templates();
            rescale(&mut self.templates, &forces);
        }
        match &mut self.prior {
            Prior::None => {}
            Prior::Chain(links) => links.update(&[(&self.activations, SOUND)]),
            Prior::Hierarchy(hierarchy) => hierarchy.update(&self.activations),
        }
    }

    /// The activations as the chords predict them; for a baseline, as they are.
    pub(super) fn harmony(&self) -> Matrix {
        match &self.prior {
            Prior::Hierarchy(hierarchy) => {
                product(hierarchy.states.view(), hierarchy.chords.view())
            }
            _ => self.activations.clone(),
        }
    }

    fn fit(&self) -> Fit<'_> {
        Fit {
            floor: NOISE_FLOOR,
            ..Fit::new(&self.observed, &self.activations, &self.templates)
        }
    }

    fn update_activations(&mut self) {
        let forces = self.fit().forces_on_activations();
        let expected = match &self.prior {
            Prior::Chain(links) => {
                return links.update_states(&mut self.activations, &forces, SOUND.smoothness);
            }
            Prior::Hierarchy(_) => Some(self.harmony()),
            Prior::None => None,
        };
        let step = |value: &mut f32, a: f32, b: f32, pull: f32| {
            *value = positive_root(a, b, *value * *value * pull).max(LEAST_STATE);
        };
        let cells = Zip::from(&mut self.activations)
            .and(&forces.pull)
            .and(&forces.push);
        let shape = SOUND.coupling;
        match &expected {
            Some(expected) => cells
                .and(expected)
                .for_each(|value, &pull, push, expected| {
                    step(value, push + shape / (expected + LEAST), 1.0 - shape, pull);
                }),
            None => cells.for_each(|value, &pull, &push| step(value, push, 0.0, pull)),
        }
    }
}

impl Hierarchy {
    /// The first chords are those of plain NMF on the activations, and on the guide's.
    fn new(
        activations: &Matrix,
        form: Transitions,
        guide: Option<Matrix>,
        random: &mut Random,
        monitor: &Monitor,
    ) -> Result<Self> {
        let level = activations.mean().unwrap_or(1.0);
        let guide = guide.map(|guide| &guide * (level / guide.mean().unwrap_or(1.0)));
        let parts: Vec<_> = ([activations]
            .into_iter()
            .chain(&guide)
            .map(|part| part.view()))
        .collect();
        let both = ndarray::concatenate(Axis(0), &parts).expect("both have a column for each key");
        let mut start = Factors::random(&both, CHORDS, random);
        start.refine(
            &both,
            |_| true,
            WARM_UP_ITERATIONS,
            &monitor.stage(0.0, 0.0),
        )?;
        let states = start.activations.mapv(|state| state.max(LEAST_STATE));
        let (states, guide_states) = states.view().split_at(Axis(0), activations.nrows());
        Ok(Self {
            links: Links::new(form, states.ncols(), random),
            chords: start.templates,
            states: states.to_owned(),
            guide: guide.map(|guide| (guide, guide_states.to_owned())),
        })
    }

    fn update(&mut self, activations: &Matrix) {
        let guide = (self.guide.as_mut()).map(|(roll, states)| (&*roll, states, GUIDE));
        let mut pieces = vec![(activations, &mut self.states, SOUND)];
        pieces.extend(guide);

        let mut on_chords = Forces::none(self.chords.dim());
        for (activations, states, shapes) in &mut pieces {
            let forces = Fit::new(activations, states, &self.chords).forces_on_activations();
            let mut on_states = Forces::none(states.dim());
            on_states.add(shapes.coupling, &forces);
            (self.links).update_states(states, &on_states, shapes.smoothness);
            let forces = Fit::new(activations, states, &self.chords).forces_on_templates();
            on_chords.add(shapes.coupling, &forces);
        }
        rescale(&mut self.chords, &on_chords);
        let chains = pieces
            .iter()
            .map(|(_, states, shapes)| (&**states, *shapes));
        self.links.update(&chains.collect::<Vec<_>>());
    }
}

impl Links {
    fn new(form: Transitions, states: usize, random: &mut Random) -> Self {
        let mut transitions = Matrix::eye(states);
        if form == Transitions::Full {
            let leak = FIRST_LEAK / states as f32;
            transitions.mapv_inplace(|entry| entry + leak * random.random_range(0.5..1.5));
        }
        Self { form, transitions }
    }

    fn fit<'a>(&'a self, states: &'a Matrix) -> Fit<'a> {
        Fit {
            observed: states.slice(s![1.., ..]),
            activations: states.slice(s![..-1, ..]),
            templates: self.transitions.view(),
            floor: LEAST,
        }
    }

    /// Eq. 8, for chains that share these links.
    fn update(&mut self, chains: &[(&Matrix, Shapes)]) {
        if self.form != Transitions::Identity {
            let mut forces = Forces::none(self.transitions.dim());
            for (states, shapes) in chains {
                forces.add(shapes.smoothness, &self.fit(states).forces_on_templates());
            }
            rescale(&mut self.transitions, &forces);
        }
    }

    /// Table 1, given the forces from the layer below. A frame's update holds its neighbours
    /// still, so the even frames go first and then the odd ones.
    fn update_states(&self, states: &mut Matrix, below: &Forces, shape: f32) {
        let frames = states.nrows();
        for parity in 0..2.min(frames) {
            let every_other = |first: usize, end: usize| s![first.min(end)..end;2, ..];
            // The frames of this parity that have one after them, and those that have one before.
            let next = Fit {
                observed: states.slice(every_other(parity + 1, frames)),
                activations: states.slice(every_other(parity, frames - 1)),
                ..self.fit(states)
            }
            .forces_on_activations();
            let earlier: ArrayView2<f32> = states.slice(every_other(1 - parity, frames - 1));
            let expected = product(earlier, self.transitions.view());
            for frame in (parity..frames).step_by(2) {
                for (column, state) in states.row_mut(frame).iter_mut().enumerate() {
                    let (mut a, mut pull) =
                        (below.push[(frame, column)], below.pull[(frame, column)]);
                    if frame + 1 < frames {
                        a += shape * next.push[(frame / 2, column)];
                        pull += shape * next.pull[(frame / 2, column)];
                    }
                    // The first frame has Jeffreys' prior.
                    let mut b = 1.0;
                    if frame > 0 {
                        a += shape / (expected[((frame - 1) / 2, column)] + LEAST);
                        b -= shape;
                    }
                    *state = positive_root(a, b, *state * *state * pull).max(LEAST_STATE);
                }
            }
        }
    }
}

impl Forces {
    fn none(shape: (usize, usize)) -> Self {
        Self {
            pull: Matrix::zeros(shape),
            push: Matrix::zeros(shape),
        }
    }

    fn add(&mut self, weight: f32, other: &Self) {
        self.pull.scaled_add(weight, &other.pull);
        self.push.scaled_add(weight, &other.push);
    }
}

/// Eqs. 7 to 9. Zeros stay, so a diagonal matrix stays diagonal.
fn rescale(factor: &mut Matrix, forces: &Forces) {
    Zip::from(factor)
        .and(&forces.pull)
        .and(&forces.push)
        .for_each(|value, pull, push| {
            if *value > 0.0 {
                *value = (*value * (pull / (push + SHRINKAGE)).sqrt()).max(LEAST);
            }
        });
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_distr::Exp1;

    use super::*;
    use crate::{assert_never_rises, nmf::normalise};

    const FRAMES: usize = 241;
    const KEYS: usize = 12;
    const PROGRESSION: [[usize; 3]; 3] = [[0, 4, 7], [5, 9, 0], [7, 11, 2]];

    fn planted() -> Matrix {
        Matrix::from_shape_fn((FRAMES, KEYS), |(frame, key)| {
            let sounds = PROGRESSION[frame / 20 % 3].contains(&key);
            if sounds { 100.0 } else { 0.1 }
        })
    }

    /// Each key has a few bands of its own, and the exponential noise that the model assumes.
    fn system(dynamics: Dynamics, form: Transitions, guide: bool, learns: bool) -> System {
        let mut random = Random::seed_from_u64(1);
        let mut templates =
            Matrix::from_shape_fn(
                (KEYS, 48),
                |(key, band)| {
                    if band % KEYS == key { 1.0 } else { 0.01 }
                },
            );
        normalise(&mut templates);
        let observed =
            (planted().dot(&templates)).mapv(|power| power * random.sample::<f32, _>(Exp1));
        let start = Factors::even(&observed, templates);
        let mut system = System::new(observed, start, learns);
        let guide = guide.then(|| planted().slice(s![30..130, ..]).to_owned());
        (system.add_dynamics(dynamics, form, guide, &mut random, &Monitor::default())).unwrap();
        system
    }

    fn gamma_cost(fit: Fit, shape: f32) -> f64 {
        let shape = f64::from(shape);
        fit.cost(|value, mean| shape * (value / mean + mean.ln()) + (1.0 - shape) * value.ln())
    }

    fn shrinkage(factor: &Matrix) -> f64 {
        f64::from(SHRINKAGE) * factor.mapv(f64::from).sum()
    }

    fn chain_cost(links: &Links, states: &Matrix, shapes: Shapes) -> f64 {
        let jeffreys = states.row(0).mapv(|state| f64::from(state).ln()).sum();
        gamma_cost(links.fit(states), shapes.smoothness) + jeffreys
    }

    fn objective(system: &System) -> f64 {
        let prior = match &system.prior {
            Prior::None => 0.0,
            Prior::Chain(links) => {
                chain_cost(links, &system.activations, SOUND) + shrinkage(&links.transitions)
            }
            Prior::Hierarchy(hierarchy) => {
                let Hierarchy {
                    links,
                    chords,
                    states,
                    guide,
                } = &**hierarchy;
                let piece = |activations, states, shapes: Shapes| {
                    gamma_cost(Fit::new(activations, states, chords), shapes.coupling)
                        + chain_cost(links, states, shapes)
                };
                piece(&system.activations, states, SOUND)
                    + (guide.as_ref()).map_or(0.0, |(roll, states)| piece(roll, states, GUIDE))
                    + shrinkage(chords)
                    + shrinkage(&links.transitions)
            }
        };
        gamma_cost(system.fit(), 1.0) + shrinkage(&system.templates) + prior
    }

    #[test]
    fn every_update_of_every_variant_lowers_the_objective() {
        for dynamics in Dynamics::ALL {
            for form in Transitions::ALL {
                for guide in [false, true] {
                    let mut system = system(dynamics, form, guide, true);
                    assert_never_rises(&format!("{dynamics:?}, {form:?}, {guide}"), 30, || {
                        system.update();
                        objective(&system)
                    });
                }
            }
        }
    }

    #[test]
    fn planted_chords_are_recovered_more_steadily_than_by_plain_nmf() {
        let harmony = |dynamics| {
            let mut system = system(dynamics, Transitions::Identity, false, false);
            (0..100).for_each(|_| system.update());
            system.harmony()
        };
        let (hierarchy, plain) = (harmony(Dynamics::Hnds), harmony(Dynamics::IsNmf));
        let mut flicker = [0.0; 2];
        for frame in (0..FRAMES - 1).filter(|frame| (5..15).contains(&(frame % 20))) {
            let chord = PROGRESSION[frame / 20 % 3];
            for key in 0..KEYS {
                let sounds = hierarchy[(frame, key)] > 5.0;
                assert_eq!(sounds, chord.contains(&key), "frame {frame}, key {key}");
                for (flicker, found) in flicker.iter_mut().zip([&hierarchy, &plain]) {
                    let change = found[(frame + 1, key)] / found[(frame, key)];
                    *flicker += f32::from(sounds) * change.ln().abs();
                }
            }
        }
        assert!(flicker[0] < 0.5 * flicker[1], "{flicker:?}");
    }
}
