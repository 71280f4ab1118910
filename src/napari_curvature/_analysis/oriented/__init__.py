"""The oriented curvature: the paper's 1D curvature across each line, whichever way it runs."""
