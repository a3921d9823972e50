//! The overtone weights that a key may have: the convex hull of those of real instruments.

use std::sync::LazyLock;

use tasto_nn::Tensors;

use super::overtones::{OVERTONES, Overtones, VOICES};

/// Corners in each stored hull. With twice as many, there would be 50 times the subsets to try.
pub(super) const CORNERS: usize = 14;
const TOLERANCE: f64 = 1e-9;

/// That of the asset's tensor `corners`, whose weights are `u16`.
pub const HULLS_SHAPE: [usize; 3] = [VOICES, CORNERS, OVERTONES];

/// One for each voice.
pub(super) static HULLS: LazyLock<Vec<Hull>> = LazyLock::new(|| {
    let read = |file: &mut Tensors| file.integers("corners", &HULLS_SHAPE);
    let weights =
        Tensors::read(tasto_templates::OVERTONE_HULLS, read).expect("the asset is tested");
    let corners = weights.as_chunks::<OVERTONES>().0.iter();
    let corners = Vec::from_iter(corners.map(|corner| normalised(corner.map(f64::from))));
    // Not in parallel: a thread that helps with other work while it waits could come back here.
    corners.chunks(CORNERS).map(Hull::new).collect()
});

pub(super) struct Hull {
    pub(super) corners: Vec<Overtones>,
    /// Weights sum to 1, so a facet can be a plane through the origin. These are the normals, pointing in.
    facets: Vec<Overtones>,
}

impl Hull {
    /// A facet is a plane through five corners with all the others on one side.
    pub(super) fn new(corners: &[Overtones]) -> Self {
        let subsets =
            (0u32..1 << corners.len()).filter(|set| set.count_ones() as usize == OVERTONES - 1);
        let normals = subsets.filter_map(|set| {
            let chosen = (0..corners.len()).filter(|index| set >> index & 1 == 1);
            normal_to(chosen.map(|index| corners[index]))
        });
        // A flat hull has a facet on both sides of one plane.
        let facets = normals
            .flat_map(|normal| [normal, normal.map(|weight| -weight)])
            .filter(|normal| {
                corners
                    .iter()
                    .all(|corner| dot(normal, corner) > -TOLERANCE)
            });
        Self {
            corners: corners.to_vec(),
            facets: facets.collect(),
        }
    }

    pub(super) fn contains(&self, overtones: &Overtones) -> bool {
        self.excess(overtones) < TOLERANCE
    }

    /// How far outside a point is, by the facet that it is farthest beyond.
    pub(super) fn excess(&self, overtones: &Overtones) -> f64 {
        let beyond = self.facets.iter().map(|facet| -dot(facet, overtones));
        beyond.fold(0.0, f64::max)
    }
}

pub(super) fn normalised(weights: Overtones) -> Overtones {
    weights.map(|weight| weight / weights.iter().sum::<f64>())
}

fn dot(a: &Overtones, b: &Overtones) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The unit vector at right angles to five others, by Gram–Schmidt. `None` if they are dependent.
fn normal_to(vectors: impl Iterator<Item = Overtones>) -> Option<Overtones> {
    let rejection = |mut vector: Overtones, basis: &[Overtones]| {
        for unit in basis {
            let along = dot(&vector, unit);
            vector = std::array::from_fn(|axis| vector[axis] - along * unit[axis]);
        }
        let length = dot(&vector, &vector).sqrt();
        (length, vector.map(|weight| weight / length))
    };
    let mut basis = Vec::with_capacity(OVERTONES);
    for vector in vectors {
        let (length, unit) = rejection(vector, &basis);
        basis.push((length > 1e-6).then_some(unit)?);
    }
    let axes = (0..OVERTONES).map(|axis| std::array::from_fn(|other| f64::from(axis == other)));
    let mut rejections = axes.map(|axis| rejection(axis, &basis));
    // The squared lengths sum to 1, so one of them is over a sixth.
    rejections
        .find(|(length, _)| *length > 0.4)
        .map(|(_, unit)| unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_hull_holds_its_corners_and_no_sound_of_one_high_overtone() {
        for hull in HULLS.iter() {
            assert!(hull.corners.iter().all(|corner| hull.contains(corner)));
            assert!(!hull.contains(&[0.02, 0.02, 0.02, 0.02, 0.9, 0.02]));
            assert!(!hull.contains(&[0.0, 0.0, 0.0, 0.0, 0.0, 1.0]));
        }
    }
}
