"""The one loop: CG back ends, marking, coarsening, stopping."""
