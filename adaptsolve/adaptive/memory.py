"""How much memory a run may still take."""

import os
from contextlib import suppress
from pathlib import Path

_CGROUPS = ("memory.max", "memory/memory.limit_in_bytes")


def available_bytes() -> float:
    """The least of what the machine, the container and the process's own limit leave."""
    limits = [float("inf")]
    with suppress(OSError, ValueError, AttributeError):
        page = os.sysconf("SC_PAGE_SIZE")
        limits.append(page * os.sysconf("SC_PHYS_PAGES"))
        mapped, resident = (page * int(n) for n in Path("/proc/self/statm").read_text().split()[:2])
        free = Path("/proc/meminfo").read_text().split("MemAvailable:")[-1].split()[0]
        limits.append(1024 * int(free))
        for name in _CGROUPS:
            with suppress(OSError, ValueError):
                limits.append(int(Path("/sys/fs/cgroup", name).read_text()) - resident)
        import resource

        if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            limits.append(address_space - mapped)
    return min(limits)
