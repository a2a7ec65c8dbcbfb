//! The admittances of a block of devices at its operating point.
//!
//! Most are G + s·C, which one evaluation gives. A user's nested `ddt` and `idt` add further powers of s. Kernels know
//! only real numbers, but their Jacobian in a step with the gain s is the same polynomial in s and 1/s. So that is
//! sampled at real gains about as large as ω, and interpolated to jω.

use memspice_devices::kernel::{LANES, Role, Step};
use memspice_devices::number::Portable;
use num_complex::Complex64 as Complex;

use super::block::{Block, place_of};

/// The real gains, in units of ω. They bound the sum of the highest powers of s and of 1/s.
const SAMPLES: [f64; 13] = [1.0, -1.0, 0.6, -0.6, 1.7, -1.7, 0.35, -0.35, 2.9, -2.9, 0.2, -0.2, 5.0];
const HIGHEST_POWER: usize = SAMPLES.len() / 2;

pub(super) struct Admittances {
    /// Laid out as the block's results, in which only the Jacobian's columns count.
    conductances: Vec<f64>,
    capacitances: Vec<f64>,
    /// The highest powers of 1/s and of s, unless they are 0 and 1.
    powers: Option<[usize; 2]>,
    /// A place in the results, the part of its conductance that comes late, and by how long.
    delayed: Vec<(usize, f64, f64)>,
    /// At the present frequency.
    pub values: Vec<Complex>,
}

fn count(block: &Block, role: Role) -> usize {
    block.kernel.shape().slots.iter().filter(|slot| slot.role == role).count()
}

/// The places of a block's results that hold the Jacobian.
fn jacobian_places(block: &Block) -> impl Iterator<Item = usize> + use<> {
    let (shape, devices) = (block.kernel.shape(), block.arrays.devices);
    let (columns, results) = (shape.flows.len()..shape.first_charge(), shape.results());
    (0..devices).flat_map(move |device| columns.clone().map(move |column| place_of(device, column, results)))
}

/// The block's results in a step of this gain and span that stays at the operating point, but for a `shift` of the states.
fn sample(block: &mut Block, step: &Step, shift: fn(f64) -> f64) -> Vec<f64> {
    let (slots, bases) = (block.arrays.slots.clone(), block.arrays.bases.clone());
    let kernel = block.kernel.clone();
    let states = || kernel.shape().slots.iter().map(|slot| slot.role == Role::State).cycle();
    // An integral whose input is not 0 moves in such a step, so its base makes up for that, one stage in each round.
    for round in 0..=count(block, Role::State) {
        let arrays = &mut block.arrays;
        for (((base, moved), resting), _) in
            arrays.bases.iter_mut().zip(&arrays.slots).zip(&slots).zip(states()).filter(|pair| pair.1)
        {
            let back = |lane: usize| if round == 0 { 0.0 } else { moved[lane] - resting[lane] };
            *base = std::array::from_fn::<_, LANES, _>(|lane| shift(base[lane]) - back(lane));
        }
        block.load(Portable::ZERO, step);
        if step.span == 0.0 {
            break;
        }
    }
    (block.arrays.slots, block.arrays.bases) = (slots, bases);
    block.arrays.out.as_flattened().to_vec()
}

impl Admittances {
    /// The block has just been evaluated with the static `step`. `omegas` are the least and the greatest to come.
    pub fn new(block: &mut Block, is_built_in: bool, step: &Step, omegas: [f64; 2]) -> Self {
        let (kernel, conductances) = (block.kernel.clone(), block.arrays.out.as_flattened().to_vec());
        let (shape, mut capacitances, mut delayed) = (kernel.shape(), vec![0.0; conductances.len()], Vec::new());
        let place = |device, entry: usize| place_of(device, shape.flows.len() + entry, shape.results());
        for (column, entry) in shape.dynamic_entries() {
            let entry = shape.jacobian.iter().position(|other| *other == entry).unwrap_or_default();
            for device in 0..block.arrays.devices {
                capacitances[place(device, entry)] += conductances[place_of(device, column, shape.results())];
            }
        }
        for device in 0..block.arrays.devices {
            let multiplier = block.multipliers.get(device / LANES).map_or(1.0, |pack| pack[device % LANES]);
            let parts = kernel.delayed_parts(step, &mut block.arrays.batch(), device).into_iter();
            delayed.extend(parts.map(|part| (place(device, part.entry), multiplier * part.value, part.seconds)));
        }
        let mut this = Self { conductances, capacitances, powers: None, delayed, values: Vec::new() };
        if !is_built_in {
            this.powers = this.find_powers(block, step, omegas);
        }
        this
    }

    fn find_powers(&self, block: &mut Block, step: &Step, omegas: [f64; 2]) -> Option<[usize; 2]> {
        let (mut integrals, derivatives) = (count(block, Role::State), count(block, Role::Differentiated));
        if integrals > 0 {
            // An integral on which a conductance depends is a cell's state, and is held. Any other is a filter's.
            let shifted = sample(block, step, |state| 1.001 * state + 1e-9);
            if jacobian_places(block).any(|place| shifted[place] != self.conductances[place]) {
                integrals = 0;
            }
        }
        let is_more = |&omega: &f64| {
            let span = if integrals > 0 { 1.0 / omega } else { 0.0 };
            let sampled = sample(block, &Step { gain: omega, span, ..*step }, |state| state);
            jacobian_places(block).any(|place| {
                let (g, b) = (self.conductances[place], omega * self.capacitances[place]);
                (sampled[place] - g - b).abs() > 1e-10 * (g.abs() + b.abs())
            })
        };
        let has_more = (integrals > 0 || derivatives > 1) && omegas.iter().filter(|omega| **omega > 0.0).any(is_more);
        has_more.then(|| [integrals, derivatives.max(1)].map(|power| power.min(HIGHEST_POWER)))
    }

    pub fn set_frequency(&mut self, block: &mut Block, step: &Step, omega: f64) {
        self.values.clear();
        self.values.extend(self.conductances.iter().zip(&self.capacitances).map(|(&g, &c)| Complex::new(g, omega * c)));
        if let Some([lowest, highest]) = self.powers.filter(|_| omega > 0.0) {
            self.values.fill(Complex::ZERO);
            let samples = &SAMPLES[..=lowest + highest];
            for &at in samples {
                // Lagrange's weight for the polynomial that the admittance becomes when multiplied by s^lowest.
                let others = samples.iter().filter(|&&other| other != at);
                let weight: Complex = others.map(|other| (Complex::I - other) / (at - other)).product();
                let weight = weight * (at / Complex::I).powi(lowest as i32);
                let span = if lowest > 0 { 1.0 / (at * omega) } else { 0.0 };
                let sampled = sample(block, &Step { gain: at * omega, span, ..*step }, |state| state);
                self.values.iter_mut().zip(sampled).for_each(|(value, sampled)| *value += weight * sampled);
            }
        }
        for &(place, conductance, seconds) in &self.delayed {
            self.values[place] += (Complex::cis(-omega * seconds) - 1.0) * conductance;
        }
    }
}
