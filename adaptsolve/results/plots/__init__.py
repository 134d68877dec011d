"""Pictures of solutions, histories and wavelets. They need no display and do not use pyplot."""
