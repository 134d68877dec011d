"""The bases: reference element, index sets, transforms, time wavelets, condition numbers."""
