//! The one way in which work is shared between threads.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// What `work` makes of each of `items`, in their order, by the threads of the present pool.
///
/// Every item is worked on, whatever comes of the others. So the first error among the results is the
/// same with any number of threads.
pub fn in_parallel<Item: Send, Made: Send>(
    items: impl IntoIterator<Item = Item>,
    work: impl Fn(Item) -> Made + Sync,
) -> Vec<Made> {
    let slots = Vec::from_iter(items.into_iter().map(|item| Mutex::new((Some(item), None))));
    for_each_index(slots.len(), &|index| {
        let (item, made) = &mut *slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        *made = item.take().map(&work);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
}

/// Threads take one index at a time, so that none is left waiting long for another at the end.
fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(work);
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn results_come_in_order_from_threads_that_work_at_once() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        let all_at_work = Barrier::new(3);
        let square = |number: u32| (all_at_work.wait(), number * number).1;
        assert_eq!(pool.install(|| in_parallel([1, 2, 3], square)), [1, 4, 9]);
        assert_eq!(in_parallel(0..1_000, |it| it), Vec::from_iter(0..1_000));
    }
}
