//! Rayon where there are threads, and the same calls on one thread where there are none.

#[cfg(not(feature = "std"))]
pub(crate) use one_thread::*;
#[cfg(feature = "std")]
pub(crate) use rayon::{current_num_threads, prelude::*};

#[cfg(not(feature = "std"))]
mod one_thread {
    use core::slice::{ChunksExact, ChunksMut, Iter};

    pub fn current_num_threads() -> usize {
        1
    }

    pub trait Slice<T> {
        fn par_iter(&self) -> Iter<'_, T>;
        fn par_chunks_exact(&self, len: usize) -> ChunksExact<'_, T>;
        fn par_chunks_mut(&mut self, len: usize) -> ChunksMut<'_, T>;
    }

    impl<T> Slice<T> for [T] {
        fn par_iter(&self) -> Iter<'_, T> {
            self.iter()
        }

        fn par_chunks_exact(&self, len: usize) -> ChunksExact<'_, T> {
            self.chunks_exact(len)
        }

        fn par_chunks_mut(&mut self, len: usize) -> ChunksMut<'_, T> {
            self.chunks_mut(len)
        }
    }

    pub trait Items: IntoIterator + Sized {
        fn into_par_iter(self) -> Self::IntoIter {
            self.into_iter()
        }

        fn try_for_each_init<State, Error>(
            self,
            init: impl FnOnce() -> State,
            work: impl Fn(&mut State, Self::Item) -> Result<(), Error>,
        ) -> Result<(), Error> {
            let mut state = init();
            self.into_iter().try_for_each(|item| work(&mut state, item))
        }
    }

    impl<I: IntoIterator> Items for I {}
}
