//! `.options`.

use crate::circuit::{Method, Options, SolverChoice};
use crate::suggest::did_you_mean;
use crate::{Diagnostic, Dialect, parse_number};

const NAMES: [&str; 21] = [
    "reltol",
    "abstol",
    "vntol",
    "gmin",
    "method",
    "solver",
    "temp",
    "tnom",
    "maxstep",
    "delmax",
    "scale",
    "defl",
    "defw",
    "seed",
    "parhier",
    "dialect",
    "savecurrents",
    "rshunt",
    "gshunt",
    "cshunt",
    "notrnoise",
];

/// Other simulators' options that tune their own numerics or reports, and so mean nothing here.
const HARMLESS: &str = "absh absi absmos absvar absvdc accurate acct altinit autostop badmos3 baudrate brief bypass \
    captab chgtol co converge cptime csdf dccap dcon dcstep dv dvdt expand fast fastaccess filetype finesim_output fs \
    gmindc gminsteps gramp imax imin ingold interp itl1 itl2 itl3 itl4 itl5 itl6 itlpz kcltest keepopinfo klu libp \
    library limpts limtim list lis_new logparams lvlcod lvltim maxord measdgt measfail measfile measform measout \
    minbreak mu noacct nobias node noecho noelck noinit nomarch nomod noopac noopiter nopage nopiv noreuse norefvalue \
    notop nowarn numdgt opts pivot pivrel pivtol plotabstol plotreltol plotvntol plotwinsize post post_version probe psf \
    ptranmax ramptime relh reli relmos relq relv relvar relvdc rmax rmin runlvl search seedinfo sparse spice srcsteps \
    sstol stepgmin symb topologycheck trtol trytocompact unwrap warn warnlimit width xmu artist";

#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    Number(f64),
    Word(String),
}

impl Setting {
    pub fn from_text(text: &str) -> Self {
        parse_number(text).map_or_else(|| Self::Word(text.trim().to_ascii_lowercase()), Self::Number)
    }
}

/// The options of the solver, and those that are spent on the way there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AllOptions {
    pub solver: Options,
    /// The default length and width of a MOSFET.
    pub channel: [Option<f64>; 2],
    pub seed: u64,
    pub top_level_wins: Option<bool>,
    pub save_currents: bool,
    /// The conductance and the capacitance from every node to ground.
    pub shunt: [f64; 2],
    /// `trnoise` sources are silent.
    pub no_noise: bool,
}

impl Default for AllOptions {
    fn default() -> Self {
        Self {
            solver: Options::default(),
            channel: [None; 2],
            seed: 1,
            top_level_wins: None,
            save_currents: false,
            shunt: [0.0; 2],
            no_noise: false,
        }
    }
}

impl AllOptions {
    /// An unknown name gives a diagnostic that is a warning.
    pub fn set(&mut self, name: &str, setting: &Setting) -> Result<(), Diagnostic> {
        let wrong = |wanted: &str| {
            let given = match setting {
                Setting::Number(number) => number.to_string(),
                Setting::Word(word) => word.clone(),
            };
            Diagnostic::error(format!("the option `{name}` cannot be `{given}`")).remedy(format!("it takes {wanted}"))
        };
        let number = |is_valid: fn(f64) -> bool, wanted| match *setting {
            Setting::Number(number) if is_valid(number) => Ok(number),
            _ => Err(wrong(wanted)),
        };
        let positive = || number(|x| x > 0.0, "a number above 0");
        let celsius = || number(|x| x > -273.15, "degrees Celsius, above -273.15");
        let word = match setting {
            Setting::Word(word) => word.as_str(),
            Setting::Number(7.0) => "trap",
            Setting::Number(8.0) => "gear",
            Setting::Number(_) => "",
        };
        let solver = &mut self.solver;
        match (name, word) {
            ("reltol", _) => solver.reltol = number(|x| x > 0.0 && x < 1.0, "a number between 0 and 1")?,
            ("abstol", _) => solver.abstol = positive()?,
            ("vntol" | "absv", _) => solver.vntol = positive()?,
            ("gmin", _) => solver.gmin = number(|x| x >= 0.0, "a number, 0 or above")?,
            ("temp", _) => solver.temp = celsius()?,
            ("tnom", _) => solver.tnom = celsius()?,
            ("delmax" | "maxstep" | "tmax", _) => solver.max_step = Some(positive()?),
            ("method", "trap" | "trapezoidal" | "modtrap" | "traponly") => solver.method = Method::Trapezoidal,
            ("method", "gear" | "gear2" | "bdf") => solver.method = Method::Gear,
            ("method", _) => return Err(wrong("`trap` or `gear`")),
            ("solver", "auto" | "normal" | "norm" | "alt" | "alternate") => solver.solver = SolverChoice::Auto,
            ("solver", "direct") => solver.solver = SolverChoice::Direct,
            ("solver", _) => return Err(wrong("`auto` or `direct`")),
            ("scale", _) => solver.scale = positive()?,
            ("defl", _) => self.channel[0] = Some(positive()?),
            ("defw", _) => self.channel[1] = Some(positive()?),
            ("seed", "random") => {
                return Err(Diagnostic::warning("`seed=random` is ignored, so that the run can be repeated")
                    .remedy("choose a seed with `--seed`"));
            }
            ("seed" | "rndseed", _) => self.seed = number(|x| x >= 0.0 && x.fract() == 0.0, "a whole number")? as u64,
            ("parhier", "local" | "global") => self.top_level_wins = Some(word == "global"),
            ("parhier", _) => return Err(wrong("`local` or `global`")),
            ("dialect", _) => drop(word.parse::<Dialect>()?),
            ("savecurrents", _) => self.save_currents = true,
            ("rshunt", _) => self.shunt[0] = 1.0 / positive()?,
            ("gshunt", _) => self.shunt[0] = number(|x| x >= 0.0, "a number, 0 or above")?,
            ("cshunt", _) => self.shunt[1] = number(|x| x >= 0.0, "a number, 0 or above")?,
            ("notrnoise", _) => self.no_noise = *setting != Setting::Number(0.0),
            _ if HARMLESS.split(' ').any(|harmless| harmless == name) => {}
            _ => {
                let remedy = did_you_mean(name, NAMES, &format!("the options are {}", NAMES.join(", ")));
                return Err(
                    Diagnostic::warning(format!("the option `{name}` is not known, and has no effect")).remedy(remedy)
                );
            }
        }
        Ok(())
    }

    pub fn is_known(name: &str) -> bool {
        NAMES.contains(&name) || name == "rndseed"
    }
}
