//! Stopping a simulation from outside.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A flag that stops the simulations that were given a clone of it, with [`ErrorKind::Cancelled`](crate::ErrorKind).
///
/// A run looks at it between time steps. It stays set, so later runs need a new one.
#[derive(Clone, Default)]
pub struct Cancel {
    own: Arc<AtomicBool>,
    condition: Option<Arc<Condition>>,
}

type Condition = dyn Fn() -> bool + Send + Sync + std::panic::RefUnwindSafe;

impl Cancel {
    /// A flag that is not set.
    pub fn new() -> Self {
        Self::default()
    }

    /// A flag that also counts as set while `condition` holds, such as a deadline. It is asked often, so keep it cheap.
    pub fn when(condition: impl Fn() -> bool + Send + Sync + std::panic::RefUnwindSafe + 'static) -> Self {
        Self { own: Arc::default(), condition: Some(Arc::new(condition)) }
    }

    /// Sets the flag. Any thread may call this, and so may a signal handler.
    pub fn cancel(&self) {
        self.own.store(true, Ordering::Relaxed);
    }

    /// Whether the flag is set.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.own.load(Ordering::Relaxed) || self.condition.as_ref().is_some_and(|holds| holds())
    }

    /// A flag that follows the caller's, and that an ensemble can set to stop its own threads alone.
    pub(crate) fn child(&self) -> Self {
        let parent = self.clone();
        Self::when(move || parent.is_cancelled())
    }
}

impl fmt::Debug for Cancel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Cancel").field("is_set", &self.own).finish_non_exhaustive()
    }
}
