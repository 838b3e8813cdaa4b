//! Chunks over threads, with results in order and a bounded number in flight.

/// The threads that there are to use.
pub(super) fn available() -> usize {
    #[cfg(feature = "rayon")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "rayon"))]
    return 1;
}

/// Calls `deliver(work(chunk))` for each chunk in order. Only `work` leaves the calling thread.
pub(super) fn in_order<Chunk: Send, Done: Send>(
    threads: usize,
    chunks: impl Iterator<Item = Chunk>,
    work: &(dyn Fn(Chunk) -> Done + Sync),
    deliver: impl FnMut(Done),
) {
    if threads > 1 {
        #[cfg(feature = "rayon")]
        return shared(threads, chunks, work, deliver);
    }
    chunks.map(work).for_each(deliver);
}

/// Runs `work` with a scope in the pool that the caller is in, or else in one of koop's own.
///
/// A scope waits for every job that it has spawned. In the global pool one might never start, as when all its threads
/// wait in `par_bridge` for what the caller sends. A caller that is in the pool runs such a job itself.
#[cfg(feature = "rayon")]
fn in_scope<'scope>(work: impl FnOnce(&rayon::Scope<'scope>)) {
    /// As much as a main thread usually has.
    const STACK: usize = 8 << 20;
    static OWN: std::sync::LazyLock<Option<rayon::ThreadPool>> = std::sync::LazyLock::new(|| {
        rayon::ThreadPoolBuilder::new().num_threads(available()).stack_size(STACK).build().ok()
    });
    if rayon::current_thread_index().is_none()
        && let Some(pool) = &*OWN
    {
        pool.in_place_scope(work);
    } else {
        rayon::in_place_scope(work);
    }
}

/// The calling thread works too, and no job in the pool ever waits, so ensembles can nest.
#[cfg(feature = "rayon")]
fn shared<Chunk: Send, Done: Send>(
    threads: usize,
    chunks: impl Iterator<Item = Chunk>,
    work: &(dyn Fn(Chunk) -> Done + Sync),
    mut deliver: impl FnMut(Done),
) {
    use std::collections::{BTreeMap, VecDeque};
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
    use std::sync::{Mutex, PoisonError, mpsc};

    /// The chunks under way for each thread: enough that one slow chunk holds no other thread up.
    const IN_FLIGHT: usize = 4;

    // The chunks that wait, and the number of workers that will look for one.
    let queue = Mutex::new((VecDeque::<(usize, Chunk)>::new(), 0));
    let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
    let take = |is_worker: bool| {
        let (waiting, workers) = &mut *lock();
        *workers -= usize::from(is_worker && waiting.is_empty());
        waiting.pop_front()
    };
    // A panic in a user's closure travels back to the caller like a result.
    let attempt = |(place, chunk)| (place, catch_unwind(AssertUnwindSafe(|| work(chunk))));
    let (report, reports) = mpsc::channel();
    in_scope(|scope| {
        let (mut chunks, mut early) = (chunks.fuse().enumerate(), BTreeMap::new());
        let (mut posted, mut delivered) = (0, 0);
        loop {
            for job in chunks.by_ref().take(delivered + IN_FLIGHT * threads - posted) {
                let (waiting, workers) = &mut *lock();
                waiting.push_back(job);
                posted += 1;
                if waiting.len() > 1 && *workers + 1 < threads {
                    *workers += 1;
                    scope.spawn(|_| while take(true).is_some_and(|job| report.send(attempt(job)).is_ok()) {});
                }
            }
            if delivered == posted {
                return;
            }
            early
                .extend(take(false).map(attempt).or_else(|| reports.recv().ok()).into_iter().chain(reports.try_iter()));
            while let Some(done) = early.remove(&delivered) {
                deliver(done.unwrap_or_else(|panic| resume_unwind(panic)));
                delivered += 1;
            }
        }
    });
}
