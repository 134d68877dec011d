"""The parts of the report. Each takes the report and whether the run is a quick one."""
