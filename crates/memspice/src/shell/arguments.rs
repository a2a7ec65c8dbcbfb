//! Value parsers for clap.

/// A number as a netlist writes it: `1.5`, `10u`, `2meg`, `5ns`.
pub fn number(text: &str) -> Result<f64, String> {
    let digits = (1..=text.len()).rev().find_map(|end| Some((text.get(..end)?.parse::<f64>().ok()?, &text[end..])));
    let (value, suffix) = digits.ok_or_else(|| format!("`{text}` is not a number such as 1.5, 10u or 2meg"))?;
    let scales = [
        ("meg", 1e6),
        ("t", 1e12),
        ("g", 1e9),
        ("k", 1e3),
        ("m", 1e-3),
        ("u", 1e-6),
        ("n", 1e-9),
        ("p", 1e-12),
        ("f", 1e-15),
    ];
    Ok(value * scales.iter().find(|(name, _)| suffix.to_lowercase().starts_with(name)).map_or(1.0, |scale| scale.1))
}

pub fn positive(text: &str) -> Result<f64, String> {
    number(text).and_then(|value| if value > 0.0 { Ok(value) } else { Err("it must be above 0".into()) })
}

/// A whole number from 1, which may be written `10k` or `1e4`.
pub fn count(text: &str) -> Result<u64, String> {
    let value = number(text)?;
    if value >= 1.0 && value.fract() == 0.0 { Ok(value as u64) } else { Err("it must be a whole number from 1".into()) }
}

/// `NAME=VALUE`, with the name in lower case.
pub fn assignment(text: &str) -> Result<(String, String), String> {
    match text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => Ok((name.to_lowercase(), value.into())),
        _ => Err("write NAME=VALUE".into()),
    }
}

/// `--threads`, or all cores.
pub fn threads(given: Option<u64>) -> usize {
    const MOST: u64 = 1024;
    given.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), |given| given.min(MOST) as usize)
}
