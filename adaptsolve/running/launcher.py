"""Running under `mpiexec` or `srun`, which start the same command several times."""

import os

_RANKS = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "PALS_RANKID", "SLURM_PROCID")
_CONTACTS = ("PMI_", "PMIX_", "OMPI_COMM_WORLD_", "OMPI_MCA_ess", "OMPI_MCA_orte_", "OMPI_MCA_pmix")


def rank() -> int:
    """This process's number among those launched together; 0 if it is on its own."""
    return declared(_RANKS, 0)


def declared(names: tuple[str, ...], default: int) -> int:
    """The first number that a launcher has left in one of these environment variables."""
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), default)


def go_alone() -> None:
    """Forget the launcher, so that MPI will start as a world of one process.

    Importing PETSc calls MPI_Init, which would otherwise wait for ranks that have long gone.
    """
    if any(name in os.environ for name in _RANKS):
        for name in [name for name in os.environ if name.startswith(_CONTACTS)]:
            del os.environ[name]
