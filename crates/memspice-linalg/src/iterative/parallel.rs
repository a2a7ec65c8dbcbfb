//! Work on parts of an array, with results that do not depend on the number of threads.

/// With fewer elements than this, handing half to another thread costs more than it gains.
const GRAIN: usize = 2048;

/// A task that owns the next `extent` elements of an array.
pub(super) trait Part: Send {
    fn extent(&self) -> usize;
}

#[derive(Clone, Copy)]
pub(super) struct Workers {
    pub parallel: bool,
}

impl Workers {
    /// Gives each part its elements of `data`, and combines the results along a tree that only the parts determine.
    pub(super) fn reduce<P: Part, D: Send, R: Send + Default>(
        self,
        parts: &mut [P],
        data: &mut [D],
        task: &(impl Fn(&mut P, &mut [D]) -> R + Sync),
        combine: fn(R, R) -> R,
    ) -> R {
        match parts {
            [] => R::default(),
            [part] => task(part, &mut data[..part.extent()]),
            _ => {
                let (first, second) = parts.split_at_mut(parts.len() / 2);
                let (head, tail) = data.split_at_mut(first.iter().map(Part::extent).sum());
                let parallel = self.parallel && head.len() >= GRAIN;
                let mut left = || self.reduce(first, head, task, combine);
                let mut right = || self.reduce(second, tail, task, combine);
                let (left, right) = if parallel { rayon::join(left, right) } else { (left(), right()) };
                combine(left, right)
            }
        }
    }

    pub(super) fn each<P: Part, D: Send>(
        self,
        parts: &mut [P],
        data: &mut [D],
        task: &(impl Fn(&mut P, &mut [D]) + Sync),
    ) {
        self.reduce(parts, data, task, |(), ()| ());
    }

    /// Sets each element from its index.
    pub(super) fn fill<D: Send>(self, data: &mut [D], element: impl Fn(usize) -> D + Sync) {
        use rayon::prelude::*;
        const CHUNK: usize = 16 * GRAIN;
        let task = |(chunk, data): (usize, &mut [D])| {
            data.iter_mut().zip(chunk * CHUNK..).for_each(|(target, index)| *target = element(index));
        };
        if self.parallel && data.len() > CHUNK {
            data.par_chunks_mut(CHUNK).enumerate().for_each(task);
        } else {
            task((0, data));
        }
    }
}
