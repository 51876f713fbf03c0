//! The answer does not depend on how the grid is split.

use crate::deposit::share_beyond;
use crate::harness::*;

/// With little gas around the drop, so that the interface crosses from rank to rank.
pub fn tight_son() -> Job {
    Job::new("son2015").set(&[
        "domain.fine=off",
        "domain.size=['49 um', '34 um']",
        "domain.cells=[19, 13]",
        "particles.parcels=1000",
    ])
}

#[test]
fn one_to_four_ranks_agree_from_start_to_deposit() {
    let continuum = || tight_son().set(&["particles.method=continuum"]);
    let serial = continuum();
    let history = serial.run();
    for ranks in 2..=4 {
        let job = continuum().ranks(ranks);
        history.assert_matches(&job.run(), 1e-6);
        serial.table("deposit.csv").assert_matches(&job.table("deposit.csv"), 1e-6);
        for (a, b) in serial.field("temperature").into_iter().zip(job.field("temperature")) {
            assert_close(a, b, 1e-8);
        }
    }
}

#[test]
fn parcels_in_a_vortex_agree_to_rounding_at_first_and_to_their_sampling_error_when_dry() {
    let (serial, parallel, flags) = (tight_son(), tight_son().ranks(3), ["--max-steps", "60"]);
    serial.run_with(&flags).assert_matches(&parallel.run_with(&flags), 1e-6);
    let [one, three] = [&serial, &parallel].map(|job| job.run_with(&["--restart"]).last("time"));
    assert_close(three, one, 0.01);
    let error = serial.summary()["deposit"]["sampling_error"].as_f64().unwrap();
    for radius in [10e-6, 20e-6, 30e-6] {
        assert_below(share_beyond(&serial, radius) - share_beyond(&parallel, radius), 3.0 * error);
    }
}

#[test]
fn sixty_four_ranks_with_subgrids_narrower_than_a_halo_agree_with_one() {
    let flags = ["--max-steps", "2"];
    tight_son().run_with(&flags).assert_matches(&tight_son().ranks(64).run_with(&flags), 1e-6);
}

#[test]
fn ranks_agree_in_three_dimensions() {
    let job = || {
        tight_son()
            .set(&[
                "domain.geometry=3d",
                "domain.size=['49 um', '30 um', '49 um']",
                "domain.cells=[11, 7, 11]",
            ])
            .set(&["drop.centre=['3 um', 0]", "boundary.zmax.type=open"])
    };
    let flags = ["--max-steps", "3"];
    job().run_with(&flags).assert_matches(&job().ranks(3).run_with(&flags), 1e-6);
}

/// A heated drop with particles and dye, which hits a wall with hysteresis across a periodic side.
pub fn busy_impact() -> Job {
    Job::new("son2015").set(&[
        "domain={ geometry = 'planar', size = ['93 um', '51 um'], cells = [31, 17] }",
        "drop=[{ shape = 'sphere', centre = ['72 um', '21 um'], radius = '18 um', velocity = [3, -3], dye = 1 }]",
        "boundary.xmin.type=periodic",
        "boundary.xmax.type=periodic",
        "boundary.ymin.contact_angle={ advancing = 100, receding = 40 }",
        "dye.diffusivity=1e-6",
        "particles.parcels=1000",
        "time.end=12us",
    ])
}

#[test]
fn ranks_agree_on_explicit_steps() {
    let serial = busy_impact();
    let history = serial.run();
    for ranks in [2, 3, 7] {
        let job = busy_impact().ranks(ranks);
        history.assert_matches(&job.run(), 1e-6);
        serial.table("bodies.csv").assert_matches(&job.table("bodies.csv"), 1e-6);
    }
    let flags = ["--max-steps", "3"];
    busy_impact().run_with(&flags).assert_matches(&busy_impact().ranks(64).run_with(&flags), 1e-6);
}

#[test]
fn ranks_agree_on_an_impact_in_three_dimensions() {
    let job = || {
        Job::new("impact").set(&[
            "domain={ geometry = '3d', size = ['2.7 mm', '1.7 mm', '2.3 mm'], cell = '0.1 mm' }",
            "drop=[{ shape = 'sphere', centre = ['1.2 mm', '0.67 mm', '1.1 mm'], radius = '0.645 mm', velocity = [0.3, -1, 0.2] }]",
            "time.end=0.5ms",
        ])
    };
    job().run().assert_matches(&job().ranks(5).run(), 1e-6);
}
