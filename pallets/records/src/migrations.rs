//! From storage version 1, which had one agenda for all pools.
//!
//! The upgrade itself does next to nothing. Each block after it moves a bounded number of tasks, while
//! transactions go on. A task that is moved late runs late, which loses nothing.

use crate::{Agenda, AgendaCursor, Config, Pallet, cron::TASKS_PER_BLOCK};
use frame_support::{
    migrations::VersionedMigration, pallet_prelude::*, traits::UncheckedOnRuntimeUpgrade,
};

/// For the runtime's list of migrations.
pub type ToVersion2<T> =
    VersionedMigration<1, 2, DropCursor<T>, Pallet<T>, <T as frame_system::Config>::DbWeight>;

/// The part of [`ToVersion2`] that runs in the upgrade's own block.
pub struct DropCursor<T>(PhantomData<T>);

impl<T: Config> UncheckedOnRuntimeUpgrade for DropCursor<T> {
    fn on_runtime_upgrade() -> Weight {
        AgendaCursor::<T>::kill();
        T::DbWeight::get().writes(1)
    }
}

impl<T: Config> Pallet<T> {
    /// Returns how many it moved.
    pub(crate) fn move_old_tasks() -> u32 {
        let tasks = Agenda::<T>::drain().take(TASKS_PER_BLOCK as usize);
        tasks.fold(0, |moved, (due, (task, key), ())| {
            Self::schedule(due, task, key);
            // Every live record has a task, so this puts every owner in line.
            if Self::live(key).is_ok() {
                Self::join_rota(key.0, key.1);
            }
            moved + 1
        })
    }
}
