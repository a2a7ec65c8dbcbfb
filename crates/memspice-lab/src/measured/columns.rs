//! Decides which columns of a table hold the voltage, the current and the time.

use super::table::{Column, MIN_ROWS, Table};
use super::{Doubt, ReadOptions, names};
use crate::statistics::peak;
use crate::units::Quantity;

pub(super) struct Choice {
    /// The voltage and current column of each sweep; several lie side by side.
    pub pairs: Vec<[usize; 2]>,
    pub time: Option<usize>,
    /// Whether the numbers decided, for want of names.
    pub by_shape: bool,
}

pub(super) fn label(table: &Table, index: usize) -> String {
    match table.columns[index].name.as_str() {
        "" => format!("column {}", index + 1),
        name => format!("`{}`", name.chars().take(60).collect::<String>()),
    }
}

fn list(table: &Table, indices: impl IntoIterator<Item = usize>) -> String {
    let mut labels: Vec<String> = indices.into_iter().take(13).map(|index| label(table, index)).collect();
    if let Some(last) = labels.get_mut(12) {
        *last = "and more".into();
    }
    labels.join(", ")
}

pub(super) fn choose(table: &Table, options: &ReadOptions) -> Result<Choice, Doubt> {
    let given = |wanted: &String, option: &str| {
        let numbered = wanted.parse::<usize>().ok().filter(|number| (1..=table.columns.len()).contains(number));
        by_name(table, wanted).or(numbered.map(|number| number - 1)).ok_or_else(|| {
            let columns = list(table, 0..table.columns.len());
            Doubt::new(
                format!("{}: there is no column `{wanted}`", table.place(0)),
                format!("give {option} a number from 1, or one of {columns}"),
            )
        })
    };
    let stated = |name: &Option<String>| name.as_ref().and_then(|name| by_name(table, name));
    let mut voltages = match &options.voltage {
        Some(wanted) => vec![given(wanted, "--voltage")?],
        None => stated(&table.setup.voltage).map_or_else(|| candidates(table, Quantity::Voltage), |k| vec![k]),
    };
    let mut currents = match options.currents.as_slice() {
        [] => stated(&table.setup.current).map_or_else(|| candidates(table, Quantity::Current), |k| vec![k]),
        wanted => wanted.iter().map(|wanted| given(wanted, "--current")).collect::<Result<_, _>>()?,
    };
    let mut time = match &options.time {
        Some(wanted) if wanted.eq_ignore_ascii_case("none") => None,
        Some(wanted) => Some(given(wanted, "--time")?),
        None => candidates(table, Quantity::Time).into_iter().max_by_key(|&k| rises(&table.columns[k])),
    };
    if options.voltage.is_none() || options.currents.is_empty() {
        check_header_width(table)?;
    }

    let by_shape = voltages.is_empty() || currents.is_empty();
    if by_shape && table.columns.iter().any(|column| names::is_signal(&column.name)) {
        let cause = format!("the results hold no changing {}", if voltages.is_empty() { "voltage" } else { "current" });
        return Err(Doubt::new(cause, "print both of the cell, as in `.print tran v(top) i(n1)`"));
    }
    if by_shape {
        let taken: Vec<usize> = voltages.iter().chain(&currents).chain(&time).copied().collect();
        let mut rest = unnamed(table, &taken);
        let missing = usize::from(voltages.is_empty()) + usize::from(currents.is_empty());
        let clock = rest.iter().position(|&k| 10 * rises(&table.columns[k]) >= 9 * (table.lines.len() - 1));
        if let Some(position) = clock.filter(|_| rest.len() > missing) {
            let column = rest.remove(position);
            time = time.or(options.time.is_none().then_some(column));
        }
        match (rest.as_slice(), voltages.is_empty(), currents.is_empty()) {
            (&[only], true, false) => voltages.push(only),
            (&[only], false, true) => currents.push(only),
            (&[first, second], true, true) => {
                let first_is_voltage = is_voltage(&table.columns[first], &table.columns[second]);
                let [voltage, current] =
                    if first_is_voltage.ok_or_else(|| unknown(table))? { [first, second] } else { [second, first] };
                (voltages, currents) = (vec![voltage], vec![current]);
            }
            _ => return Err(unknown(table)),
        }
    }
    let pairs = match voltages.as_slice() {
        &[voltage] if !options.currents.is_empty() => currents.iter().map(|&current| [voltage, current]).collect(),
        _ => pair_up(table, voltages, currents)?,
    };
    if pairs.iter().any(|[voltage, current]| voltage == current) {
        return Err(unknown(table));
    }
    Ok(Choice { time: time.filter(|_| pairs.len() == 1 || options.time.is_some()), pairs, by_shape })
}

fn unknown(table: &Table) -> Doubt {
    let columns = list(table, 0..table.columns.len());
    if table.columns.iter().filter(|column| varies(column)).count() < 2 {
        let cause = format!("{}: fewer than two of {columns} hold numbers that change", table.place(0));
        return Doubt::new(cause, "a sweep needs a voltage column and a current column");
    }
    Doubt::new(
        format!("{}: cannot tell the voltage and the current among {columns}", table.place(0)),
        "give --voltage and --current, each with a name or a number from 1",
    )
}

/// Decimal commas between commas, or an unnamed index, would shift every name.
fn check_header_width(table: &Table) -> Result<(), Doubt> {
    let named = table.columns.iter().rposition(|column| !column.name.is_empty()).map_or(0, |last| last + 1);
    if named == 0 || table.columns[named..].iter().all(|column| 2 * column.filled() < table.lines.len()) {
        return Ok(());
    }
    Err(Doubt::new(
        format!("{}: the rows have {} columns, but the header names {named}", table.place(0), table.columns.len()),
        "give --voltage and --current as numbers from 1; if commas are also decimal marks, save with tabs",
    ))
}

fn by_name(table: &Table, wanted: &str) -> Option<usize> {
    let position = |same: &dyn Fn(&str) -> bool| table.columns.iter().position(|column| same(&column.name));
    position(&|name| name == wanted)
        .or_else(|| position(&|name| name.eq_ignore_ascii_case(wanted)))
        .or_else(|| position(&|name| names::stem(name).eq_ignore_ascii_case(wanted)))
}

fn varies(column: &Column) -> bool {
    let (low, high) = column.values.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
    column.filled() >= MIN_ROWS && high - low > 1e-12 * high.abs()
}

fn rises(column: &Column) -> usize {
    column.values.windows(2).filter(|pair| pair[1] > pair[0]).count()
}

fn quantity(column: &Column) -> Option<(Quantity, bool)> {
    column.quantity.map(|quantity| (quantity, true)).or_else(|| names::quantity(&column.name))
}

fn candidates(table: &Table, wanted: Quantity) -> Vec<usize> {
    let fits = |column: &Column| quantity(column).is_some_and(|found| found.0 == wanted) && varies(column);
    let mut found: Vec<usize> = (0..table.columns.len()).filter(|&k| fits(&table.columns[k])).collect();
    if wanted == Quantity::Voltage {
        // The grounded terminal's reading is noise about zero.
        let most = peak(found.iter().map(|&k| peak(table.columns[k].values.iter().copied())));
        found.retain(|&k| peak(table.columns[k].values.iter().copied()) > 0.01 * most);
    }
    found
}

/// The columns that might hold anything, without row numbers and copies.
fn unnamed(table: &Table, taken: &[usize]) -> Vec<usize> {
    let counts = |column: &Column| column.values.windows(2).all(|pair| pair[1] - pair[0] == 1.0);

    let open = |column: &Column| quantity(column).is_none() && varies(column) && !counts(column);
    distinct(table, (0..table.columns.len()).filter(|k| !taken.contains(k) && open(&table.columns[*k])).collect())
}

/// Keeps one of the columns with equal magnitudes: a signed one, and the first of those.
fn distinct(table: &Table, mut indices: Vec<usize>) -> Vec<usize> {
    let values = |k: usize| &table.columns[k].values;
    let same = |a: usize, b: usize| {
        let agree = |(x, y): &(&f64, &f64)| (x.abs() - y.abs()).abs() <= 0.01 * x.abs();
        10 * values(a).iter().zip(values(b)).filter(agree).count() >= 8 * table.columns[a].filled()
    };
    indices.sort_by_cached_key(|&k| !values(k).iter().any(|&value| value < 0.0));
    let mut kept: Vec<usize> = Vec::new();
    for index in indices {
        // Past a few columns the table is in doubt anyway.
        if kept.len() > 16 || !kept.iter().any(|&other| same(other, index)) {
            kept.push(index);
        }
    }
    kept.sort_unstable();
    kept
}

/// Whether `first` is the voltage and `second` the current, by their sizes, or else by which is the smoother.
fn is_voltage(first: &Column, second: &Column) -> Option<bool> {
    let roughness = |column: &Column| {
        let total = |steps: &mut dyn Iterator<Item = f64>| steps.filter(|x| !x.is_nan()).map(f64::abs).sum::<f64>();
        total(&mut column.values.windows(3).map(|x| x[0] - 2.0 * x[1] + x[2]))
            / total(&mut column.values.windows(2).map(|x| x[1] - x[0]))
    };
    let decide = |a: f64, b: f64, margin: f64| (a > margin * b).then_some(true).or((b > margin * a).then_some(false));
    let [a, b] = [first, second].map(|column| peak(column.values.iter().copied()));
    decide(a, b, 10.0).filter(|_| a.min(b) < 0.03).or_else(|| decide(roughness(second), roughness(first), 1.5))
}

fn pair_up(table: &Table, voltages: Vec<usize>, currents: Vec<usize>) -> Result<Vec<[usize; 2]>, Doubt> {
    let name = |k: usize| table.columns[k].name.as_str();
    let one_family = |indices: &[usize]| {
        indices.iter().all(|&k| !names::is_signal(name(k)) && names::family(name(k)) == names::family(name(indices[0])))
    };
    if voltages.len() == currents.len() && one_family(&voltages) && one_family(&currents) {
        return Ok(voltages.into_iter().zip(currents).map(|(voltage, current)| [voltage, current]).collect());
    }
    let single = |mut indices: Vec<usize>, what: &str, preferred: &dyn Fn(usize) -> bool| {
        let longest = indices.iter().map(|&k| table.columns[k].filled()).max().unwrap_or(0);
        indices.retain(|&k| 2 * table.columns[k].filled() > longest);
        if !one_family(&indices) && indices.iter().any(|&k| preferred(k)) {
            indices.retain(|&k| preferred(k));
        }
        indices = distinct(table, indices);
        let sure: Vec<usize> =
            indices.iter().copied().filter(|&k| quantity(&table.columns[k]).is_some_and(|found| found.1)).collect();
        match (indices.as_slice(), sure.as_slice()) {
            (&[only], _) | (_, &[only]) => Ok(only),
            _ => Err(Doubt::new(
                format!("{}: the {what} may be any of {}", table.place(0), list(table, indices)),
                format!("name it with --{what}"),
            )),
        }
    };
    let voltage = single(voltages, "voltage", &|_| false)?;
    let is_cell = |k: usize| name(k).starts_with("i(n");
    let current = single(currents, "current", &|k| is_cell(k) || names::same_terminal(name(voltage), name(k)))?;
    Ok(vec![[voltage, current]])
}
