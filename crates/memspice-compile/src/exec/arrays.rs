//! The arrays that loops index. They last for one run of some code, which knows each by a number, its handle.
//!
//! An array enters a loop as a list of its elements, which never changes and so can be shared. The first write copies
//! the list, and later ones change that copy in place. This is safe because a write happens only where its statement
//! is reached, and every later read uses the handle that it returns.

use std::cell::RefCell;

thread_local! {
    pub(super) static ARRAYS: RefCell<Arrays> = RefCell::default();
}

/// The last element of a list.
struct Link {
    rest: f64,
    index: usize,
    value: f64,
    /// The copy that reads use.
    copy: Option<usize>,
}

/// Handle 0 is the empty list, `n + 1` is `links[n]`, and `-(n + 1)` is `copies[n]`. Missing elements are 0.
#[derive(Default)]
pub(super) struct Arrays {
    links: Vec<Link>,
    /// Those from `used` on keep their memory for the next run.
    copies: Vec<Vec<f64>>,
    used: usize,
}

impl Arrays {
    pub fn clear(&mut self) {
        self.links.clear();
        self.used = 0;
    }

    pub fn with(&mut self, rest: f64, index: f64, value: f64) -> f64 {
        self.links.push(Link { rest, index: index as usize, value, copy: None });
        self.links.len() as f64
    }

    fn copy(&mut self, mut list: f64) -> usize {
        if self.used == self.copies.len() {
            self.copies.push(Vec::new());
        }
        let elements = &mut self.copies[self.used];
        elements.clear();
        while let Some(link) = self.links.get((list as usize).wrapping_sub(1)) {
            store(elements, link.index, link.value);
            list = link.rest;
        }
        self.used += 1;
        self.used - 1
    }

    #[inline]
    pub fn get(&mut self, handle: f64, index: f64) -> f64 {
        let place = (handle.abs() as usize).wrapping_sub(1);
        let copy = match self.links.get(place) {
            _ if handle <= 0.0 => place,
            Some(&Link { copy: Some(copy), .. }) => copy,
            Some(_) => {
                let copy = self.copy(handle);
                *self.links[place].copy.insert(copy)
            }
            None => return 0.0,
        };
        self.copies.get(copy).and_then(|elements| elements.get(index as usize)).copied().unwrap_or(0.0)
    }

    /// The caller has checked `index` against the array's size.
    pub fn put(&mut self, handle: f64, index: f64, value: f64) -> f64 {
        let copy = if handle < 0.0 { -handle as usize - 1 } else { self.copy(handle) };
        store(&mut self.copies[copy], index as usize, value);
        -((copy + 1) as f64)
    }
}

fn store(elements: &mut Vec<f64>, index: usize, value: f64) {
    elements.resize(elements.len().max(index + 1), 0.0);
    elements[index] = value;
}
