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
            side_by_side: self.are_consecutive(starts),
            values,
            starts: Lanes::from_fn(
                #[inline(always)]
                |lane| load(starts, lane),
            )
            .0,
            fields,
        }
    }

    /// Lines that run side by side meet their cells, and each other, in the same order. One load then does for eight.
    #[inline(always)]
    pub fn are_consecutive(self, indices: &Indices) -> bool {
        match self {
            Self::Portable => indices.0.iter().zip(0..).all(|(index, lane)| index.wrapping_sub(lane) == indices.0[0]),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(isa) => {
                // SAFETY: `Indices` has the size and the alignment of the vector. A plain read would be pieced together
                // from the loads of its lanes.
                let all = unsafe { std::ptr::from_ref(indices).cast::<std::arch::x86_64::__m256i>().read_volatile() };
                let firsts = isa.avx2._mm256_sub_epi32(all, pulp::cast([0u32, 1, 2, 3, 4, 5, 6, 7]));
                let alike = isa
                    .avx2
                    ._mm256_cmpeq_epi32(firsts, isa.avx2._mm256_broadcastd_epi32(isa.avx._mm256_castsi256_si128(all)));
                isa.avx2._mm256_movemask_epi8(alike) == -1
            }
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
    side_by_side: bool,
    values: &'a [f64],
    starts: [usize; LANES],
    fields: usize,
}

impl Records<'_> {
    #[inline(always)]
    pub fn field(&self, field: usize) -> Doubles {
        assert!(field < self.fields);
        if self.side_by_side {
            let values: &[f64; LANES] =
                self.values[self.starts[0] + field * LANES..].first_chunk().expect("eight records");
            return self.isa.assemble(
                #[inline(always)]
                |lane| values[lane],
            );
        }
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
    fn every_instruction_set_reads_records_alike() {
        let values: Vec<f64> = (0..24).map(f64::from).collect();
        for starts in [[3, 4, 5, 6, 7, 8, 9, 10], [3, 4, 5, 6, 7, 8, 9, 15]] {
            let second = |isa: Isa| isa.records(&values, &Lanes(starts), 2).field(1).0;
            assert_eq!(second(Isa::Portable), starts.map(|start| f64::from(start + 8)));
            assert_eq!(vectorised(second), second(Isa::Portable));
        }
    }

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
