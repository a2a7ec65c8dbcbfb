//! What a misspelt name was meant to be.

/// The candidate nearest to `word`, if it is near enough to be a slip of the hand.
pub fn suggest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST: usize = 100;
    const MOST_CANDIDATES: usize = 200_000;
    if word.len() > LONGEST {
        return None;
    }
    let allowed = (word.len() + 1) / 3;
    let near = candidates.into_iter().take(MOST_CANDIDATES).filter(|name| name.len().abs_diff(word.len()) <= allowed);
    let best = near.map(|name| (strsim::osa_distance(word, name), name)).min()?;
    (best.0 <= allowed).then_some(best.1)
}

/// A remedy: the nearest candidate if there is one, and `otherwise` if not.
pub(crate) fn did_you_mean<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>, otherwise: &str) -> String {
    suggest(word, candidates).map_or_else(|| otherwise.to_owned(), |name| format!("did you mean `{name}`?"))
}
