//! Loads of eight scattered numbers, and the choice of instruction set.
//!
//! Left to itself, the compiler stores the numbers one by one and then stalls on reading them as a vector. The
//! processors' own gather instructions are slower than plain loads, too.

use super::lanes::{Doubles, Indices, LANES, Lanes};

/// Proof of which instructions the running code may use.
#[derive(Clone, Copy)]
pub(super) enum Isa {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
}

/// Runs `kernel`, which must be `inline(always)`, compiled for the best instruction set that the processor has.
#[inline(always)]
pub(super) fn vectorised<R>(kernel: impl FnOnce(Isa) -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = pulp::x86::V3::try_new() {
        return avx2.vectorize(
            #[inline(always)]
            move || kernel(Isa::Avx2(avx2)),
        );
    }
    kernel(Isa::Portable)
}

impl Isa {
    /// An index outside `values` stands for `absent`.
    #[inline(always)]
    pub fn gather(self, values: &[f64], indices: &Indices, absent: f64) -> Doubles {
        if self.all_below(indices, values.len()) {
            // SAFETY: all the indices have just been checked.
            self.assemble(
                #[inline(always)]
                |lane| unsafe { *values.get_unchecked(load(indices, lane)) },
            )
        } else {
            let mut found = Doubles::default();
            gather_some(values, indices, absent, &mut found);
            self.assemble(
                #[inline(always)]
                |lane| found.0[lane],
            )
        }
    }

    /// Eight records that begin at `starts`, and whose fields lie `LANES` apart.
    #[inline(always)]
    pub fn records<'a>(self, values: &'a [f64], starts: &Indices, fields: usize) -> Records<'a> {
        assert!(self.all_below(starts, values.len().saturating_sub(fields.saturating_sub(1) * LANES)));
        Records {
            isa: self,
            values,
            starts: Lanes::from_fn(
                #[inline(always)]
                |lane| load(starts, lane),
            )
            .0,
            fields,
        }
    }

    #[inline(always)]
    fn all_below(self, indices: &Indices, limit: usize) -> bool {
        match self {
            Self::Portable => indices.0.iter().all(|&index| (index as usize) < limit),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(isa) => {
                let (indices, limit) =
                    (pulp::cast(indices.0), isa.avx._mm256_set1_epi32(limit.min(u32::MAX as usize) as i32));
                let outside = isa.avx2._mm256_cmpeq_epi32(isa.avx2._mm256_max_epu32(indices, limit), indices);
                isa.avx2._mm256_movemask_epi8(outside) == 0
            }
        }
    }

    #[inline(always)]
    fn assemble(self, lane: impl Fn(usize) -> f64) -> Doubles {
        match self {
            Self::Portable => Lanes::from_fn(lane),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(isa) => {
                let low = isa.avx._mm256_setr_pd(lane(0), lane(1), lane(2), lane(3));
                Lanes(pulp::cast([low, isa.avx._mm256_setr_pd(lane(4), lane(5), lane(6), lane(7))]))
            }
        }
    }
}

/// Reads a lane from memory, which is faster than taking it out of a vector register.
#[inline(always)]
fn load(indices: &Indices, lane: usize) -> usize {
    // SAFETY: a reference is valid for reading.
    unsafe { std::ptr::read_volatile(&indices.0[lane]) as usize }
}

#[inline(never)]
fn gather_some(values: &[f64], indices: &Indices, absent: f64, found: &mut Doubles) {
    *found = Lanes::from_fn(|lane| *values.get(indices.0[lane] as usize).unwrap_or(&absent));
}

pub(super) struct Records<'a> {
    isa: Isa,
    values: &'a [f64],
    starts: [usize; LANES],
    fields: usize,
}

impl Records<'_> {
    #[inline(always)]
    pub fn field(&self, field: usize) -> Doubles {
        assert!(field < self.fields);
        // SAFETY: `Isa::records` checked that every record's last field lies within `values`.
        self.isa.assemble(
            #[inline(always)]
            |lane| unsafe { *self.values.get_unchecked(self.starts[lane] + field * LANES) },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_gathers_alike() {
        let values: Vec<f64> = (0..20).map(f64::from).collect();
        let gather = |isa: Isa, indices| isa.gather(&values, &Lanes(indices), -1.0).0;
        for (indices, wanted) in [
            ([19, 0, 3, 3, 7, 1, 2, 9], [19.0, 0.0, 3.0, 3.0, 7.0, 1.0, 2.0, 9.0]),
            ([19, 20, 3, u32::MAX, 7, 1, 2, 9], [19.0, -1.0, 3.0, -1.0, 7.0, 1.0, 2.0, 9.0]),
        ] {
            assert_eq!(gather(Isa::Portable, indices), wanted);
            assert_eq!(vectorised(|isa| gather(isa, indices)), wanted);
        }
    }
}
