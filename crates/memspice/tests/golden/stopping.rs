//! An observer can end the search for an operating point.

use std::ops::ControlFlow;
use std::sync::Arc;

use memspice_engine::{Error, Library, Observer, Settings, Simulator};
use memspice_netlist::{Deck, ReadOptions, Variant};

struct Impatient {
    asked: u32,
}

impl Observer for Impatient {
    fn searching(&mut self) -> ControlFlow<()> {
        self.asked += 1;
        if self.asked < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

#[test]
fn a_hard_operating_point_stops_when_asked() {
    for analysis in [".op", ".tran 1 2", ".tran 1 2 uic"] {
        let text = format!("* no root\nB1 a 0 I=v(a)*v(a)+1.3\nR1 a 0 1\n{analysis}\n");
        let deck = Deck::from_text("deck", &text, &ReadOptions::default()).unwrap();
        let job = &deck.elaborate(&Variant::default()).unwrap().jobs[0];
        let (mut simulator, mut observer) = (Simulator::new(Arc::new(Library::default())), Impatient { asked: 0 });
        let result = simulator.run(&job.circuit, &job.analysis, &Settings::default(), &mut observer);
        assert!(matches!(result, Err(Error::Stopped)) && observer.asked == 3, "{analysis}: {result:?}");
    }
}
