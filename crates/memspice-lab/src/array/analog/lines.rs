//! The rows and the columns as resistor ladders, each solved exactly in two passes.
//!
//! Every node of a line has a conductance to ground, its cell, and a current fed into it. Going from the far end to
//! the driver, the line beyond each node is reduced to its Norton equivalent; going back gives the voltages. No
//! resistance is ever divided by, so a wire or a driver may have none.

/// Rows that are solved side by side, since each step along one waits for the step before.
const INTERLEAVED: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Ladder {
    pub nodes: usize,
    /// Ohms before each node, and in the driver.
    pub segment: f64,
    pub driver: f64,
}

impl Ladder {
    #[inline(always)]
    pub fn ohms_before(&self, node: usize) -> f64 {
        if node == 0 { self.driver + self.segment } else { self.segment }
    }

    /// About the voltage for each ampere at every node, in the shape that gives the most.
    fn softest_ohms(&self) -> f64 {
        let nodes = self.nodes as f64;
        self.segment * ((2.0 * nodes + 1.0) / std::f64::consts::PI).powi(2) + self.driver * nodes
    }
}

/// An array's wiring. All values of its cells are stored row by row.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wiring {
    /// Each row, which has a node for each column.
    pub row: Ladder,
    pub column: Ladder,
}

impl Wiring {
    pub fn rows(&self) -> usize {
        self.column.nodes
    }

    pub fn columns(&self) -> usize {
        self.row.nodes
    }

    pub fn cells(&self) -> usize {
        self.rows() * self.columns()
    }

    pub fn transposed(self) -> Self {
        Self { row: self.column, column: self.row }
    }

    /// The share of the slowest error that is left after solving the rows and then the columns, if the cells have
    /// this mean conductance.
    pub fn coupling(&self, siemens: f64) -> f64 {
        [self.row, self.column].iter().map(|line| 1.0 - 1.0 / (1.0 + siemens * line.softest_ohms())).product()
    }
}

/// The factorised lines: for each node, the ratio of the voltage divider that its segment forms with all beyond it.
pub(super) struct Lines {
    pub wiring: Wiring,
    pub row_ratios: Vec<f64>,
    pub column_ratios: Vec<f64>,
}

impl Lines {
    pub fn new(wiring: Wiring) -> Self {
        Self { wiring, row_ratios: vec![1.0; wiring.cells()], column_ratios: vec![1.0; wiring.cells()] }
    }

    pub fn factorise(&mut self, siemens: &[f64]) {
        let (Wiring { row, column }, width) = (self.wiring, self.wiring.columns());
        let step = |beyond: &mut f64, cell: f64, ohms: f64| {
            let ratio = 1.0 / (1.0 + ohms * (cell + *beyond));
            *beyond = ratio * (cell + *beyond);
            ratio
        };
        let blocks = self.row_ratios.chunks_mut(INTERLEAVED * width).zip(siemens.chunks(INTERLEAVED * width));
        for (ratios, cells) in blocks {
            let (mut beyond, lines) = ([0.0; INTERLEAVED], cells.len() / width);
            for node in (0..width).rev() {
                for (line, beyond) in beyond[..lines].iter_mut().enumerate() {
                    ratios[line * width + node] = step(beyond, cells[line * width + node], row.ohms_before(node));
                }
            }
        }
        let mut beyond = vec![0.0; width];
        for (node, (ratios, cells)) in self.column_ratios.chunks_mut(width).zip(siemens.chunks(width)).enumerate().rev()
        {
            for ((ratio, &cell), beyond) in ratios.iter_mut().zip(cells).zip(&mut beyond) {
                *ratio = step(beyond, cell, column.ohms_before(node));
            }
        }
    }

    /// Turns the currents fed into the rows' nodes into their voltages. Without `drive` the drivers are at 0 V.
    pub fn solve_rows(&self, values: &mut [f64], drive: Option<&[f64]>) {
        let width = self.wiring.columns();
        let mut row = 0;
        while row < self.wiring.rows() {
            let (values, ratios) = (&mut values[row * width..], &self.row_ratios[row * width..]);
            let drive = drive.map(|drive| &drive[row..]);
            row += if values.len() >= INTERLEAVED * width {
                solve_side_by_side::<INTERLEAVED>(self.wiring.row, values, ratios, drive)
            } else {
                solve_side_by_side::<1>(self.wiring.row, values, ratios, drive)
            };
        }
    }

    /// Likewise for the columns.
    pub fn solve_columns(&self, values: &mut [f64], drive: Option<&[f64]>) {
        let width = self.wiring.columns();
        let mut carried = vec![0.0; width];
        for (values, ratios) in values.chunks_mut(width).zip(self.column_ratios.chunks(width)).rev() {
            for ((value, ratio), current) in values.iter_mut().zip(ratios).zip(&mut carried) {
                *value += *current;
                *current = ratio * *value;
            }
        }
        let mut carried = drive.map_or_else(|| vec![0.0; width], <[f64]>::to_vec);
        for (node, (values, ratios)) in values.chunks_mut(width).zip(self.column_ratios.chunks(width)).enumerate() {
            let ohms = self.wiring.column.ohms_before(node);
            for ((value, ratio), volts) in values.iter_mut().zip(ratios).zip(&mut carried) {
                *volts = ratio * (*volts + ohms * *value);
                *value = *volts;
            }
        }
    }
}

/// Solves the first `N` rows of `values`, and returns `N`.
fn solve_side_by_side<const N: usize>(row: Ladder, values: &mut [f64], ratios: &[f64], drive: Option<&[f64]>) -> usize {
    let mut carried = [0.0; N];
    for node in (0..row.nodes).rev() {
        for (line, current) in carried.iter_mut().enumerate() {
            let at = line * row.nodes + node;
            values[at] += *current;
            *current = ratios[at] * values[at];
        }
    }
    let mut carried: [f64; N] = std::array::from_fn(|line| drive.map_or(0.0, |drive| drive[line]));
    for node in 0..row.nodes {
        for (line, volts) in carried.iter_mut().enumerate() {
            let at = line * row.nodes + node;
            *volts = ratios[at] * (*volts + row.ohms_before(node) * values[at]);
            values[at] = *volts;
        }
    }
    N
}
