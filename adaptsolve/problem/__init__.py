"""What the user states: expressions, materials, boundary conditions, the TOML reader."""
