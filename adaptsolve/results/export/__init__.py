"""Files for other programs: VTKHDF and VTU for ParaView and VisIt, CSV for the rest."""
