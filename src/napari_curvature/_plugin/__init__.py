"""All that knows napari or Qt."""

WORKER_NAME = "napari-curvature"
"""That of each thread which computes for the user."""
