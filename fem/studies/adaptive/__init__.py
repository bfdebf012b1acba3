"""Goal-oriented refinement of the mesh, until an answer meets its tolerance."""
