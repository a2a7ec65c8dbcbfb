//! The rows of an AC analysis as a rawfile's complex variables.

use memspice_engine::Column;

pub struct Phasors {
    pub variables: Vec<Column>,
    /// For each variable, the column of its real part, and whether the next is its imaginary part.
    places: Vec<(usize, bool)>,
}

impl Phasors {
    /// Nothing unless the columns are those of an AC analysis.
    pub fn of(columns: &[Column]) -> Option<Self> {
        columns.first().filter(|axis| axis.unit == "Hz")?;
        let (mut phasors, mut place) = (Self { variables: Vec::new(), places: Vec::new() }, 0);
        while let Some(column) = columns.get(place) {
            let complex = Column::complex_name(&columns[place..]);
            phasors.variables.push(Column { name: complex.unwrap_or(&column.name).into(), unit: column.unit });
            phasors.places.push((place, complex.is_some()));
            place += 1 + usize::from(complex.is_some());
        }
        Some(phasors)
    }

    pub fn value(&self, variable: usize, row: &[f64]) -> [f64; 2] {
        let (place, is_complex) = self.places[variable];
        [row[place], if is_complex { row[place + 1] } else { 0.0 }]
    }
}
