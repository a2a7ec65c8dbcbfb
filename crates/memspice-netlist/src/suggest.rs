//! What a misspelt name was meant to be.

/// The candidate nearest to `word`, if it is near enough to be a slip of the hand.
pub fn suggest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    nearest(word, candidates, (word.len() + 1) / 3)
}

/// A remedy: the nearest candidate if there is one, and `otherwise` if not.
pub(crate) fn did_you_mean<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>, otherwise: &str) -> String {
    suggest(word, candidates).map_or_else(|| otherwise.to_owned(), question)
}

/// The remedy for a word that must be one of `choices`. Since one of them was meant, a farther one will do.
pub fn choose_from(word: &str, choices: &[&str]) -> String {
    const MOST_LISTED: usize = 40;
    match nearest(word, choices.iter().copied(), (word.len() / 2).max(1)) {
        Some(meant) => question(meant),
        None if choices.is_empty() => "remove it".into(),
        None if choices.len() > MOST_LISTED => format!("the choices include {}", choices[..MOST_LISTED].join(", ")),
        None => format!("the choices are {}", choices.join(", ")),
    }
}

fn question(meant: &str) -> String {
    format!("did you mean `{meant}`?")
}

/// Of those within `edits` of `word`. A tie goes by the alphabet, so that the order of a hash map cannot show.
fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>, edits: usize) -> Option<&'a str> {
    const LONGEST: usize = 100;
    const MOST_CANDIDATES: usize = 200_000;
    if word.len() > LONGEST {
        return None;
    }
    let near = candidates.into_iter().take(MOST_CANDIDATES).filter(|name| name.len().abs_diff(word.len()) <= edits);
    let (distance, best) = near.map(|name| (strsim::osa_distance(word, name), name)).min()?;
    (distance <= edits).then_some(best)
}
