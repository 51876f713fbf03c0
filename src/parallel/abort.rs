//! Ends the whole job from one rank, for faults after which the ranks cannot be trusted to meet again.

use std::io::Write;
use std::sync::Mutex;
use std::time::Duration;

use mpi::traits::Communicator;

/// Records the message, and tells whether this rank is the first to do so.
type Witness = Box<dyn Fn(&str) -> bool + Send>;

static WITNESS: Mutex<Option<Witness>> = Mutex::new(None);

/// For the first rank to finish its message, and for `mpirun` to pass that on.
const PAUSES: [Duration; 2] = [Duration::from_secs(2), Duration::from_millis(100)];

/// Without a witness, every rank that fails prints its message.
pub fn set_witness(witness: Option<Witness>) {
    let _ = WITNESS.lock().map(|mut slot| *slot = witness);
}

pub fn abort(message: &str) -> ! {
    let is_first = WITNESS.try_lock().ok().and_then(|slot| Some(slot.as_ref()?(message))).unwrap_or(true);
    if is_first {
        let _ = std::io::stderr().write_all(format!("error: {message}\n").as_bytes());
    }
    std::thread::sleep(PAUSES[usize::from(is_first)]);
    super::world().abort(1)
}

pub(super) fn on_panic() {
    std::panic::set_hook(Box::new(|panic| {
        abort(&format!("internal fault on rank {}: {panic}", super::world().rank()))
    }));
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use crate::parallel::Runtime;

    const ROLE: &str = "DROPMPI_TEST_RANK";

    /// Runs itself under `mpirun`.
    #[test]
    fn a_panic_on_one_rank_ends_the_ranks_that_wait_for_it() {
        if std::env::var_os(ROLE).is_some() {
            let runtime = Runtime::start();
            assert_ne!(runtime.comm().rank, 1, "one rank fails");
            runtime.comm().any(true);
            return;
        }
        let name = std::thread::current().name().unwrap().to_owned();
        let output = Command::new("timeout")
            .args(["60", "mpirun", "-n", "2"])
            .arg(std::env::current_exe().unwrap())
            .args(["--exact", &name])
            .envs([ROLE, "OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"].map(|key| (key, "1")))
            .env("OMPI_MCA_rmaps_base_oversubscribe", "1")
            .env("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
            .output()
            .unwrap();
        let messages = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{messages}");
        assert_eq!(messages.matches("error: internal fault on rank 1").count(), 1, "{messages}");
    }
}
