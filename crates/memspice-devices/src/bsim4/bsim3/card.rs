//! Reads a BSIM3 card as the BSIM4 card that has the same values under BSIM4's names.

use super::Version;
use crate::bsim4::card::Card;
use crate::model::{Complaint, Given};

/// Parameters that BSIM4 has under the same name, with terms in length and width; then those without.
const BINNED: &str = "xj nsub ngate xt vbm gamma1 gamma2 vbx vth0 vtho vfb k1 k2 k3 k3b w0 dvt0 dvt1 dvt2 dvt0w dvt1w dvt2w \
    drout dsub eta0 etab voff nfactor cit cdsc cdscb cdscd u0 ua ub uc vsat a0 ags b0 b1 keta a1 a2 dwg dwb delta pclm \
    pdiblc1 pdiblc2 pdiblcb pscbe1 pscbe2 pvag rdsw prwg prwb wr alpha0 alpha1 beta0 cgsl cgdl cf clc cle noff voffcv \
    acde moin ute kt1 kt1l kt2 ua1 ub1 uc1 at prt vfbcv";
const PLAIN: &str = "binunit tnom tref toxm xl xw lint wint dlc dwc ll lw lwl lln lwn llc lwc lwlc wl ww wwl wln wwn wlc wwc wwlc \
    xpart cgso cgdo cgbo rsh tcj tcjsw tcjswg tpb tpbsw tpbswg";

/// BSIM3's names and BSIM4's. The first three have terms in length and width.
const RENAMED: [(&str, &str); 18] = [
    ("nch", "ndep"),
    ("nlx", "lpe0"),
    ("ckappa", "ckappas"),
    ("tox", "toxe"),
    ("js", "jss"),
    ("jsw", "jsws"),
    ("nj", "njs"),
    ("xti", "xtis"),
    ("ijth", "ijthsfwd"),
    ("cj", "cjs"),
    ("mj", "mjs"),
    ("pb", "pbs"),
    ("cjsw", "cjsws"),
    ("mjsw", "mjsws"),
    ("pbsw", "pbsws"),
    ("cjswg", "cjswgs"),
    ("mjswg", "mjswgs"),
    ("pbswg", "pbswgs"),
];

/// The defaults that differ from BSIM4's, under its names.
const DEFAULTS: [(&str, f64); 8] = [
    ("toxe", 1.5e-8),
    ("ua", 2.25e-9),
    ("ub", 5.87e-19),
    ("ua1", 4.31e-9),
    ("ub1", -7.61e-18),
    ("rdsw", 0.0),
    ("prwg", 0.0),
    ("beta0", 30.0),
];

/// What version 3.1 lacks.
const LATE: &str =
    "xl xw toxm vfb alpha1 noff voffcv acde moin ijth llc lwc lwlc wlc wwc wwlc tcj tcjsw tcjswg tpb tpbsw tpbswg";

/// Modes, and what has no effect on anything that can be simulated here.
const READ_ELSEWHERE: &str = "level version mobmod capmod nqsmod acnqsmod acm calcacm paramchk binflag lmin lmax wmin wmax \
    elm lelm welm pelm noimod noia noib noic em af ef kf lintnoi \
    vgs_max vgd_max vgb_max vds_max vbs_max vbd_max vgsr_max vgdr_max vgbr_max vbsr_max vbdr_max";

fn has(list: &str, name: &str) -> bool {
    list.split(' ').any(|known| known == name)
}

/// A name's prefix for a term in length or width, its stem, and that stem in BSIM4.
fn split(name: &str) -> Option<(&str, &str, &str)> {
    let renamed = |stem, count| RENAMED[..count].iter().find(|(old, _)| *old == stem).map(|(_, new)| *new);
    if has(BINNED, name) || has(PLAIN, name) {
        return Some(("", name, name));
    }
    if let Some(new) = renamed(name, RENAMED.len()) {
        return Some(("", name, new));
    }
    let stem = name.strip_prefix(['l', 'w', 'p'])?;
    Some((&name[..1], stem, if has(BINNED, stem) { stem } else { renamed(stem, 3)? }))
}

/// BSIM3's spelling of one of BSIM4's names.
pub(in crate::bsim4) fn spelling(new: &str) -> &str {
    RENAMED.iter().find(|(_, name)| *name == new).map_or(new, |(old, _)| old)
}

struct Modes<'a>(&'a [(&'a str, Given<'a>)]);

impl Modes<'_> {
    fn given(&self, name: &str) -> Option<Given<'_>> {
        self.0.iter().rfind(|(other, _)| *other == name).map(|(_, value)| *value)
    }

    /// The place of the mode's value among those that are built in. The last is the default.
    fn choice(&self, name: &str, known: &[u8], meaning: &str) -> Result<usize, Complaint> {
        let Some(given) = self.given(name) else { return Ok(known.len() - 1) };
        known.iter().position(|&value| given == Given::Number(value.into())).ok_or_else(|| {
            let known: Vec<_> = known.iter().map(u8::to_string).collect();
            Complaint::new(format!("BSIM3's `{name}={}`{meaning} is not built in", text(given)))
                .about(name)
                .remedy(format!("set `{name}` to {}", known.join(" or ")))
        })
    }

    fn version(&self) -> Result<Version, Complaint> {
        let version = self.given("version").map_or("3.3".into(), text);
        match version.get(..3) {
            Some("3.1") => Ok(Version::Early),
            Some("3.2" | "3.3") => Ok(Version::Late),
            _ => Err(Complaint::new(format!("BSIM3's version {version} is not built in"))
                .about("version")
                .remedy("versions 3.1 to 3.3 are; check the card against its own simulator before you change it")),
        }
    }
}

fn text(given: Given<'_>) -> String {
    match given {
        Given::Number(value) => value.to_string(),
        Given::Word(word) => word.into(),
        Given::Table(_) => String::new(),
    }
}

pub(super) fn read(
    polarity: f64,
    parameters: &[(&str, Given<'_>)],
    warnings: &mut Vec<Complaint>,
) -> Result<Box<Card>, Complaint> {
    let modes = Modes(parameters);
    let version = modes.version()?;
    for name in ["nqsmod", "acnqsmod"] {
        modes.choice(name, &[0], " (non-quasi-static charges)")?;
    }
    modes.choice("acm", &[0], " (HSPICE's diffusion areas and resistances)")?;
    let capmods: &[u8] = if version == Version::Early { &[2] } else { &[2, 3] };
    let capmod = [1.0, 2.0][modes.choice("capmod", capmods, "")?];
    let mobmod = [1.0, 4.0, 0.0][modes.choice("mobmod", &[3, 2, 1], "")?];

    let defaults = DEFAULTS.into_iter().chain([("capmod", capmod), ("mobmod", mobmod)]);
    let mut translated: Vec<_> = defaults.map(|(name, value)| (name.to_owned(), Given::Number(value))).collect();
    let mut ignored = Vec::new();
    for &(name, given) in parameters.iter().filter(|(name, _)| !has(READ_ELSEWHERE, name)) {
        match split(name).filter(|(_, stem, _)| version == Version::Late || !has(LATE, stem)) {
            Some((prefix, _, new)) if matches!(given, Given::Number(_)) => {
                translated.push((format!("{prefix}{new}"), given))
            }
            Some(_) => return Err(Complaint::undefined(name, &text(given))),
            // HSPICE's cards carry many of its own parameters at 0.
            None if given == Given::Number(0.0) => {}
            None => ignored.push(name),
        }
    }
    if let [first, ..] = ignored[..] {
        let (model, names) =
            (if version == Version::Early { "BSIM3 version 3.1" } else { "BSIM3" }, ignored.join("`, `"));
        let warning = Complaint::new(format!("{model} has no parameter `{names}`, so it is ignored, as in ngspice"));
        warnings.push(warning.about(first).remedy("check the spelling and `version`, or remove it"));
    }
    let translated: Vec<_> = translated.iter().map(|(name, given)| (name.as_str(), *given)).collect();
    let mut card = Card::new(polarity, &translated, warnings)?;
    card.bsim3 = Some(version);
    Ok(card)
}
