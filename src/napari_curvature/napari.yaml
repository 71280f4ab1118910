name: napari-curvature
display_name: Curvature
