//! Lists whose memory goes back to the thread when they are dropped, so that events allocate none in the time loop.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::thread::LocalKey;

use memspice_devices::kernel::Pack;

use super::crossing::Reading;

type Spares<T> = LocalKey<RefCell<Vec<Vec<T>>>>;

pub(super) trait Item: Sized + 'static {
    fn spares() -> &'static Spares<Self>;
}

macro_rules! items {
    ($($item:ty),*) => {$(
        impl Item for $item {
            fn spares() -> &'static Spares<Self> {
                thread_local!(static SPARES: RefCell<Vec<Vec<$item>>> = const { RefCell::new(Vec::new()) });
                &SPARES
            }
        }
    )*};
}

items!(bool, usize, f64, Pack, Reading);

pub(super) struct Reused<T: Item>(Vec<T>);

impl<T: Item> FromIterator<T> for Reused<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut list = T::spares().with_borrow_mut(Vec::pop).unwrap_or_default();
        list.extend(items);
        Self(list)
    }
}

impl<T: Item + Clone> Clone for Reused<T> {
    fn clone(&self) -> Self {
        self.iter().cloned().collect()
    }
}

impl<T: Item> Drop for Reused<T> {
    fn drop(&mut self) {
        self.0.clear();
        T::spares().with_borrow_mut(|spares| spares.push(std::mem::take(&mut self.0)));
    }
}

impl<T: Item> Deref for Reused<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: Item> DerefMut for Reused<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
