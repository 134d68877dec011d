#!/usr/bin/env bash
# Install PETSc, petsc4py and mpi4py into the environment of a Python: install-petsc.sh [PYTHON]
#
# They are compiled once against the system's MPI, and the wheels kept in the user's cache.
set -euo pipefail

python=${1:-python3}
release=3.26
debian_packages=(build-essential libopenblas-dev libmpich-dev mpich)

pip() { "$python" -m pip --disable-pip-version-check "$@"; }

petsc_works() { "$python" -c 'from mpi4py import MPI; from petsc4py import PETSc'; }

has_system_packages() {
    command -v mpiexec >/dev/null &&
        echo 'int main(void) { return 0; }' |
        mpicc -x c - -o /dev/null -llapack -lblas 2>/dev/null
}

install_system_packages() {
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    command -v apt-get >/dev/null || return 1
    if [ "$(id -u)" != 0 ]; then
        sudo -n true 2>/dev/null || return 1
        apt=(sudo -n "${apt[@]}")
    fi
    echo "Installing ${debian_packages[*]}"
    "${apt[@]}" update || true # One unreachable source need not be one that has these packages.
    "${apt[@]}" install --yes --no-install-recommends "${debian_packages[@]}" >/dev/null
}

has_wheel() { compgen -G "$wheels/$1*.whl" >/dev/null; }

if petsc_works 2>/dev/null && command -v mpiexec >/dev/null; then
    echo "PETSc is installed."
    exit 0
fi

if ! has_system_packages && ! { install_system_packages && has_system_packages; }; then
    cat >&2 <<MESSAGE
PETSc needs a C compiler, MPI, BLAS and LAPACK, and they could not be installed from here.
Install them, then run this again:

    Debian, Ubuntu  sudo apt-get install --no-install-recommends ${debian_packages[*]}
    Fedora          sudo dnf install gcc make blas-devel lapack-devel mpich-devel; module load mpi
    macOS           brew install mpich

Until then adaptsolve solves with SciPy.
MESSAGE
    exit 1
fi

# A wheel fits one Python and one MPI, so each pair has a folder of its own.
abi=$("$python" -c 'import sysconfig; print(sysconfig.get_config_var("SOABI"))')
mpi=$(mpicc -show | cksum | cut -d ' ' -f 1)
wheels=${XDG_CACHE_HOME:-$HOME/.cache}/adaptsolve/wheels/$abi-mpi$mpi
mkdir -p "$wheels"

# These would point the build at another PETSc.
unset PETSC_DIR PETSC_ARCH

if ! has_wheel "petsc-$release."; then
    echo "Compiling PETSc into $wheels. This takes about 6 minutes, once."
    # PETSc only runs the CG recurrence here, so a quick build costs next to nothing in speed.
    PETSC_CONFIGURE_OPTIONS="--with-fc=0 --with-cxx=0 --with-debugging=0 --with-x=0 COPTFLAGS=-O1" \
        pip wheel --quiet --no-deps --no-cache-dir --wheel-dir "$wheels" "petsc==$release.*"
fi
pip install --quiet --no-deps --force-reinstall "$wheels/petsc-$release".*.whl

if ! has_wheel "petsc4py-$release."; then
    echo "Compiling petsc4py."
    pip install --quiet --upgrade pip wheel setuptools cython
    pip install --quiet numpy
    CFLAGS="-O0 -g0" pip wheel --quiet --no-deps --no-cache-dir --no-build-isolation \
        --wheel-dir "$wheels" "petsc4py==$release.*"
fi
pip install --quiet --no-deps --force-reinstall "$wheels/petsc4py-$release".*.whl

# The mpi4py wheel on PyPI does not find Debian's MPICH, whose library has another name.
if ! has_wheel mpi4py-; then
    echo "Compiling mpi4py."
    CFLAGS="-O0 -g0" pip wheel --quiet --no-deps --no-cache-dir --no-binary mpi4py \
        --wheel-dir "$wheels" mpi4py
fi
pip install --quiet --no-deps --force-reinstall "$wheels"/mpi4py-*.whl

if ! petsc_works; then
    echo "PETSc does not start. To compile it anew, delete $wheels and run this again." >&2
    exit 1
fi
echo "PETSc is installed."
