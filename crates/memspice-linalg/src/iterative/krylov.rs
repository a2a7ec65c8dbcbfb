//! BiCGSTAB on `(I − G)·x = c`, for arrays on which sweeps alone converge slowly.
//!
//! The residual of that system is the change that one more sweep would make, so it is in the units of the error.

use super::gather::vectorised;
use super::lanes::{Peak, Singles, larger};
use super::parallel::Part;
use super::sweep::{Sweep, Sweeper};

/// Vectors in a piece; few enough for sums in single precision.
const PIECE: usize = 512;
/// The least cosine that the stabilising step assumes, after Sleijpen and van der Vorst (1995).
const LEAST_COSINE: f64 = 0.7;

/// One vector's worth of each array of the method.
#[derive(Clone, Copy, Default)]
struct Element {
    solution: Singles,
    residual: Singles,
    shadow: Singles,
    direction: Singles,
    image: Singles,
}

struct Piece {
    start: usize,
    elements: Vec<Element>,
}

impl Part for Piece {
    fn extent(&self) -> usize {
        self.elements.len()
    }
}

#[derive(Clone, Copy, Default)]
struct Totals {
    sums: [f64; 3],
    peak: f32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Norm {
    Weighted,
    Plain,
}

#[derive(Default)]
pub(super) struct Krylov {
    pieces: Vec<Piece>,
}

impl Krylov {
    /// Visits each element with the sweeper's state. `step` returns terms to sum, and a value for the maximum norm.
    #[inline(always)]
    fn pass(
        &mut self,
        sweeper: &mut Sweeper,
        norm: Norm,
        step: impl Fn(&mut Element, &mut Singles) -> ([Singles; 3], Singles) + Sync,
    ) -> Totals {
        let workers = sweeper.workers;
        let (state, weights) = sweeper.state();
        let task = |piece: &mut Piece, state: &mut [Singles]| {
            vectorised(
                #[inline(always)]
                |_| {
                    let (mut sums, mut peak) = ([Singles::default(); 3], Peak::default());
                    for ((element, state), &weight) in piece.elements.iter_mut().zip(state).zip(&weights[piece.start..])
                    {
                        let (terms, value) = step(element, state);
                        sums = [sums[0] + terms[0], sums[1] + terms[1], sums[2] + terms[2]];
                        peak.note(if norm == Norm::Weighted { value * weight } else { value });
                    }
                    let sums = std::hint::black_box(sums).map(|sum| sum.0.into_iter().map(f64::from).sum());
                    Totals { sums, peak: peak.value() }
                },
            )
        };
        workers.reduce(&mut self.pieces, state, &task, |a, b| Totals {
            sums: [0, 1, 2].map(|index| a.sums[index] + b.sums[index]),
            peak: larger(a.peak, b.peak),
        })
    }

    /// Takes the sweeper's state as `c`, and leaves `x` there. Stops when the residual is below `goal`, and returns
    /// the norm of `x`; or gives up at sweep number `last_sweep`.
    pub fn solve(&mut self, sweeper: &mut Sweeper, norm: Norm, goal: f32, last_sweep: u64) -> Option<f32> {
        let length = sweeper.state().0.len();
        if self.pieces.is_empty() {
            let piece = |start: usize| Piece { start, elements: vec![Element::default(); PIECE.min(length - start)] };
            self.pieces = (0..length).step_by(PIECE).map(piece).collect();
        }
        let zero = Singles::default();
        // With `c` scaled to one, no product leaves the range of single precision.
        let size = self
            .pass(
                sweeper,
                Norm::Plain,
                #[inline(always)]
                |_, state| ([zero; 3], *state),
            )
            .peak
            .max(1e-30);
        let (shrink, restore, goal) = (Singles::splat(1.0 / size), Singles::splat(size), goal / size);
        let start = self.pass(
            sweeper,
            norm,
            #[inline(always)]
            |element, state| {
                let c = *state * shrink;
                *element = Element { solution: zero, residual: c, shadow: c, direction: c, image: zero };
                *state = c;
                ([c * c, zero, zero], c)
            },
        );
        let (mut rho, mut residual) = (start.sums[0], start.peak);
        while residual > goal {
            if sweeper.sweeps >= last_sweep || !sweeper.sweep(Sweep::Homogeneous).is_finite() {
                return None;
            }
            let [projection, ..] = self
                .pass(
                    sweeper,
                    Norm::Plain,
                    #[inline(always)]
                    |element, state| {
                        element.image = element.direction - *state;
                        ([element.shadow * element.image, zero, zero], zero)
                    },
                )
                .sums;
            let alpha = rho / projection;
            let stride = Singles::splat(alpha as f32);
            residual = self
                .pass(
                    sweeper,
                    norm,
                    #[inline(always)]
                    |element, state| {
                        element.solution = element.solution + stride * element.direction;
                        element.residual = element.residual - stride * element.image;
                        *state = element.residual;
                        ([zero; 3], element.residual)
                    },
                )
                .peak;
            if residual <= goal {
                break;
            }

            if !sweeper.sweep(Sweep::Homogeneous).is_finite() {
                return None;
            }
            let [cross, image_square, square] = self
                .pass(
                    sweeper,
                    Norm::Plain,
                    #[inline(always)]
                    |element, state| {
                        let (residual, image) = (element.residual, element.residual - *state);
                        ([image * residual, image * image, residual * residual], zero)
                    },
                )
                .sums;
            let cosine = cross / (image_square * square).sqrt();
            let omega = cosine.abs().max(LEAST_COSINE).copysign(cosine) * (square / image_square).sqrt();
            let stride = Singles::splat(omega as f32);
            let totals = self.pass(
                sweeper,
                norm,
                #[inline(always)]
                |element, state| {
                    element.solution = element.solution + stride * element.residual;
                    element.residual = element.residual - stride * (element.residual - *state);
                    (
                        [
                            element.shadow * element.residual,
                            element.residual * element.residual,
                            element.shadow * element.shadow,
                        ],
                        element.residual,
                    )
                },
            );
            residual = totals.peak;
            if residual <= goal {
                break;
            }

            let [next_rho, square, shadow_square] = totals.sums;
            // Once rounding is all that is left of `rho`, the method starts again from its residual.
            let restart = next_rho.abs() < 1e-6 * (square * shadow_square).sqrt();
            let beta = Singles::splat(if restart { 0.0 } else { (next_rho / rho * alpha / omega) as f32 });
            rho = if restart { square } else { next_rho };
            self.pass(
                sweeper,
                Norm::Plain,
                #[inline(always)]
                |element, state| {
                    element.direction = element.residual + beta * (element.direction - stride * element.image);
                    if restart {
                        element.shadow = element.residual;
                    }
                    *state = element.direction;
                    ([zero; 3], zero)
                },
            );
        }
        // Adding the residual is one more sweep for free, and leaves an error that is smooth along the lines.
        let solution = self.pass(
            sweeper,
            norm,
            #[inline(always)]
            |element, state| {
                *state = (element.solution + element.residual) * restore;
                ([zero; 3], *state)
            },
        );
        solution.peak.is_finite().then_some(solution.peak)
    }
}
