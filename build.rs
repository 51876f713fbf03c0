//! Finds PETSc and generates the few bindings that `src/linear` wraps.

use std::env;
use std::path::{Path, PathBuf};
use std::process::exit;

const FUNCTIONS: &[&str] = &[
    "Petsc(Initialize|Finalize|GetVersion|ErrorMessage|PushErrorHandler|ReturnErrorHandler)",
    "PetscOptions(SetValue|HasName|LeftGet|LeftRestore)",
    "Mat(Create|SetSizes|SetType|SeqAIJSetPreallocationCSR|MPIAIJSetPreallocationCSR|Destroy)",
    "Mat(CreateVecs|DiagonalScale|GetRowMaxAbs|Mult|CreateShell|ShellSetOperation|ShellGetContext)",
    "Vec(Destroy|GetArray|RestoreArray|GetArrayRead|RestoreArrayRead)",
    "KSP(Create|Destroy|SetOperators|SetType|SetTolerances|SetOptionsPrefix|SetFromOptions|GetPC|Solve)",
    "KSP(GetConvergedReason|GetIterationNumber|GetType|GetTolerances|SetNormType|GMRESSetRestart)",
    "PC(SetType|GetType|FactorSetMatSolverType|ShellSetApply|ShellSetContext|ShellGetContext)",
];

fn main() {
    for variable in ["PETSC_DIR", "PETSC_ARCH"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }
    let petsc = find_petsc();
    let mpi = build_probe_mpi::probe().unwrap_or_else(|_| fail("MPI was not found: put mpicc on PATH"));
    let includes = petsc.include_paths.iter().chain(&mpi.include_paths);
    let mut builder = bindgen::Builder::default()
        .header_contents("petsc_subset.h", "#include <petscksp.h>")
        .clang_args(includes.map(|path| format!("-I{}", path.display())))
        .allowlist_var("PETSC_COMM_WORLD|KSPConvergedReasons|petsc_(i?send_(ct|len)|allreduce_ct|gather_ct)")
        .layout_tests(false)
        .generate_comments(false);
    for pattern in FUNCTIONS {
        builder = builder.allowlist_function(pattern);
    }
    let target = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default()).join("petsc.rs");
    builder
        .generate()
        .unwrap_or_else(|error| fail(&format!("the PETSc headers could not be read: {error}")))
        .write_to_file(target)
        .unwrap_or_else(|error| fail(&format!("the PETSc bindings could not be written: {error}")));

    println!("cargo::rustc-check-cfg=cfg(petsc_mumps, petsc_superlu_dist, petsc_log)");
    let configuration = petsc
        .include_paths
        .iter()
        .find_map(|path| std::fs::read_to_string(path.join("petscconf.h")).ok())
        .unwrap_or_else(|| fail("petscconf.h was not found among PETSc's headers"));
    for (kind, package) in [("HAVE", "mumps"), ("HAVE", "superlu_dist"), ("USE", "log")] {
        if configuration.contains(&format!("#define PETSC_{kind}_{} ", package.to_uppercase())) {
            println!("cargo::rustc-cfg=petsc_{package}");
        }
    }
}

fn find_petsc() -> pkg_config::Library {
    let Some(directory) = env::var_os("PETSC_DIR") else {
        return pkg_config::probe_library("PETSc")
            .unwrap_or_else(|_| fail("PETSc was not found: run scripts/setup.sh, or set PETSC_DIR"));
    };
    let libraries = Path::new(&directory).join(env::var_os("PETSC_ARCH").unwrap_or_default()).join("lib");
    // A PETSc outside the system folders is not on the loader's path either.
    println!("cargo::rustc-link-arg=-Wl,-rpath,{}", libraries.display());
    let description = libraries.join("pkgconfig/PETSc.pc");
    pkg_config::probe_library(&description.to_string_lossy()).unwrap_or_else(|_| {
        fail(&format!("{} is missing: check PETSC_DIR and PETSC_ARCH", description.display()))
    })
}

fn fail(message: &str) -> ! {
    eprintln!("error: {message}");
    exit(1)
}
