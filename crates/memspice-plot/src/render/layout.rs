//! Arranges charts in columns. Waveforms over the same axis form a stack.

use crate::chart::Chart;

const CHART: (f64, f64) = (430.0, 330.0);
const LONE_CHART: (f64, f64) = (600.0, 420.0);
const STACK_WIDTH: f64 = 620.0;
const STACKED_HEIGHT: f64 = 150.0;

#[derive(Debug)]
pub struct Layout {
    pub width: f64,
    pub height: f64,
    pub columns: Vec<Pile>,
}

/// One column of the figure.
#[derive(Debug)]
pub struct Pile {
    pub width: f64,
    /// Indices of charts, from the top.
    pub charts: Vec<usize>,
    /// The number of charts that it has room for.
    pub slots: usize,
    /// Only the lowest chart labels the horizontal axis.
    pub is_stack: bool,
}

pub fn arrange(charts: &[Chart], size: Option<(u32, u32)>) -> Layout {
    let indices: Vec<usize> = (0..charts.len()).collect();
    let share_axis = |&a: &usize, &b: &usize| charts[a].stacks && charts[b].stacks && charts[a].x == charts[b].x;
    let (stacks, singles): (Vec<&[usize]>, Vec<_>) = indices.chunk_by(share_axis).partition(|run| run.len() > 1);
    let singles = singles.concat();

    let across = match singles.len() {
        count if !stacks.is_empty() => count.div_ceil(2).min(2),
        count @ ..=3 => count,
        4 => 2,
        7 | 8 | 10.. => 4,
        _ => 3,
    };
    let down = singles.len().div_ceil(across.max(1));
    let (width, height) = if charts.len() == 1 { LONE_CHART } else { CHART };
    let width = if !stacks.is_empty() && singles.len() == 1 { 500.0 } else { width };
    let tallest_stack = stacks.iter().map(|stack| 70.0 + STACKED_HEIGHT * stack.len() as f64).fold(0.0, f64::max);
    let height = (height * down as f64).max(tallest_stack);

    let stack =
        |charts: &&[usize]| Pile { width: STACK_WIDTH, charts: charts.to_vec(), slots: charts.len(), is_stack: true };
    let mut columns: Vec<Pile> = stacks.iter().map(stack).collect();
    for column in 0..across {
        let charts = singles.iter().copied().skip(column).step_by(across).collect();
        columns.push(Pile { width, charts, slots: down, is_stack: false });
    }
    let natural_width: f64 = columns.iter().map(|column| column.width).sum();
    let (width, height) = size.map_or((natural_width, height), |(width, height)| (width.into(), height.into()));
    columns.iter_mut().for_each(|column| column.width *= width / natural_width);
    Layout { width, height, columns }
}
