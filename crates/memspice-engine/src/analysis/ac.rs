//! The small-signal analysis: an operating point, and the linearised circuit's response at each frequency.

use std::f64::consts::TAU;
use std::time::Instant;

use memspice_devices::kernel::{Phase, Step};
use memspice_netlist::circuit::{GROUND, Kind, NodeValue};
use memspice_netlist::{Analysis, Circuit, Diagnostic};
use num_complex::Complex64 as Complex;

use super::holds::HOLD;
use super::start::static_step;
use super::{Halt, Prepared};
use crate::drive::{Clock, Drive};
use crate::plan::Variable;
use crate::probe::Spectrum;
use crate::system::SmallSignal;
use crate::{Error, Library, Moment, Observer, Outcome, Settings, Stats, states};

/// An analysis that is set up.
pub(crate) struct Ac<'a> {
    circuit: &'a Circuit,
    frequencies: &'a [f64],
    prepared: Prepared,
    spectrum: Spectrum,
    pub stats: Stats,
}

impl<'a> Ac<'a> {
    pub fn new(
        (circuit, analysis, frequencies): (&'a Circuit, &Analysis, &'a [f64]),
        library: &Library,
        settings: &Settings<'_>,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        let began = Instant::now();
        let prepared = Prepared::new(circuit, library, 0.0, settings, None, observer)?;
        let spectrum = Spectrum::new(circuit, analysis, &prepared, observer)?;
        prepared.plan.warn_of_loose_ends(circuit, &|node| spectrum.is_asked_for(node), observer);
        if circuit.ac_sources.iter().all(|source| source.1 == [0.0; 2]) {
            let warning = Diagnostic::warning("no source has an AC value, so every signal is 0").at(analysis.span);
            observer.warning(warning.remedy("add `ac 1` to the source that is the input"));
        }
        let unknowns = prepared.system.numbering.unknowns;
        let stats = Stats { unknowns, setup_time: began.elapsed(), ..Stats::default() };
        Ok(Self { circuit, frequencies, prepared, spectrum, stats })
    }

    pub fn run(self, settings: &Settings<'_>, observer: &mut dyn Observer) -> Result<Outcome, Error> {
        let Self { circuit, frequencies, mut prepared, mut spectrum, mut stats } = self;
        let began = Instant::now();
        let step = prepared.bias(circuit, observer);
        let step =
            step.map_err(|halt| prepared.explain(circuit, halt, Moment::Static("the operating point".into())))?;
        let Prepared { plan, system, .. } = &mut prepared;
        let states = if settings.save_states { states::save(circuit, plan, system, observer) } else { Vec::new() };
        spectrum.read_operating_point(system, &step);
        stats.operating_point_time = began.elapsed();

        let stimulus = |&(element, [re, im]): &(u32, [f64; 2])| (plan.drive_of[&element], Complex::new(re, im));
        let stimuli: Vec<_> = circuit.ac_sources.iter().map(stimulus).collect();
        let above_zero = || frequencies.iter().map(|hertz| TAU * hertz).filter(|&omega| omega > 0.0);
        let range = [f64::min, f64::max].map(|pick| above_zero().reduce(pick).unwrap_or(0.0));
        let mut small = SmallSignal::new(system, plan, step, &stimuli, range);
        for (done, &hertz) in (1..).zip(frequencies) {
            let moment = || Moment::Static(format!("{hertz:e} Hz"));
            small.solve(system, TAU * hertz).map_err(|trouble| trouble.into_failure(circuit, plan, moment()))?;
            spectrum.write(hertz, system, &small, observer)?;
            if observer.progress(hertz, f64::from(done) / frequencies.len() as f64).is_break() {
                return Err(Error::Stopped);
            }
        }
        stats.stepping_time = began.elapsed() - stats.operating_point_time;
        let stats = Stats { solver: small.solver_name(), ..system.complete_stats(stats) };
        Ok(Outcome { measures: spectrum.measures(), states, stats })
    }
}

impl Prepared {
    /// Solves the operating point, and leaves only the ties that hold for small signals too.
    ///
    /// A cell that keeps its state on a node is held at its initial condition, as a built-in one is at its state.
    /// Any other node that is held at the operating point, such as an integrator's, follows small signals freely.
    fn bias(&mut self, circuit: &Circuit, observer: &mut dyn Observer) -> Result<Step, Halt> {
        let level = |drive: &Drive| drive.dc.unwrap_or_else(|| drive.value(Clock::at(0.0)));
        let solve = |this: &mut Self, starts: &[NodeValue], observer: &mut dyn Observer| {
            let mut step = static_step(circuit.options.reltol, Phase::Dc);
            this.system.ties.clear();
            this.hold_nodes(starts);
            this.anchor(circuit, false, observer);
            this.operating_point(circuit, &mut step, &level, observer)?;
            let (step, held) = (Step { first: false, iteration: 0, ..step }, this.held_states());
            Ok::<_, Halt>((step, held))
        };
        let mut starts = self.state_starts(circuit);
        if !starts.is_empty() {
            if let Ok((step, held)) = solve(self, &starts, &mut ()) {
                let memories = self.system.memories(&self.plan, &held, &step);
                starts.retain(|start| memories.binary_search(&start.node).is_ok());
            }
            self.system.restore();
        }
        let (step, held) = solve(self, &starts, observer)?;
        self.loaded.warn_of_overwritten(&self.system, observer);
        self.system.start();
        let memories = self.system.memories(&self.plan, &held, &step);
        let variables = &self.system.numbering.variables;
        let is_memory = |place: u32| memories.binary_search(&variables[place as usize]).is_ok();
        self.system.ties.retain(|tie| tie.conductance != HOLD || is_memory(tie.rows[0]));
        Ok(step)
    }

    /// The initial conditions of the nodes that may hold a model's state.
    fn state_starts(&self, circuit: &Circuit) -> Vec<NodeValue> {
        let of_capacitors = circuit.element_initial.iter().filter_map(|&(element, value)| {
            let element = circuit.elements[element as usize];
            match element.kind {
                Kind::Capacitor { nodes: [node, GROUND], .. } => Some(NodeValue { node, value, span: element.span }),
                Kind::Capacitor { nodes: [GROUND, node], .. } => {
                    Some(NodeValue { node, value: -value, span: element.span })
                }
                _ => None,
            }
        });
        let all = of_capacitors.chain(circuit.initial.iter().copied());
        all.filter(|start| self.plan.facts[start.node as usize].is_state()).collect()
    }

    fn held_states(&self) -> Vec<Variable> {
        let held = self.system.ties.iter().filter(|tie| tie.conductance == HOLD);
        let nodes = held.map(|tie| self.system.numbering.variables[tie.rows[0] as usize]);
        nodes.filter(|&node| self.plan.facts[node as usize].is_state()).collect()
    }
}
