name: napari-curvature
display_name: Curvature
visibility: public
categories: [Image Processing, IO, Measurement, Visualization, Dataset]
contributions:
  commands:
    - id: napari-curvature.auto
      title: Automatic curvature
      python_name: napari_curvature._plugin.widgets.panel:AutomaticPanel
    - id: napari-curvature.oriented_curvature
      title: Oriented curvature
      python_name: napari_curvature._plugin.widgets.panel:OrientedPanel
    - id: napari-curvature.curvature_2d
      title: 2D curvature
      python_name: napari_curvature._plugin.widgets.panel:Panel
    - id: napari-curvature.curvature_1d
      title: 1D curvature
      python_name: napari_curvature._plugin.widgets.panel:Curvature1DPanel
    - id: napari-curvature.laplacian
      title: Laplacian
      python_name: napari_curvature._plugin.widgets.panel:LaplacianPanel
    - id: napari-curvature.second_derivative
      title: Second derivative
      python_name: napari_curvature._plugin.widgets.panel:SecondDerivativePanel
    - id: napari-curvature.minimum_gradient
      title: Minimum gradient
      python_name: napari_curvature._plugin.widgets.panel:MinimumGradientPanel
    - id: napari-curvature.trace
      title: Trace bands and ridges
      python_name: napari_curvature._plugin.widgets.tracer:Tracer
    - id: napari-curvature.profiles
      title: EDC and MDC profiles
      python_name: napari_curvature._plugin.widgets.profiles:ProfileDock
    - id: napari-curvature.convert
      title: Fermi level and momentum
      python_name: napari_curvature._plugin.widgets.converter:Converter
    - id: napari-curvature.crop
      title: Crop and cut
      python_name: napari_curvature._plugin.widgets.cropper:Cropper
    - id: napari-curvature.compare
      title: Compare raw, second derivative and curvature
      python_name: napari_curvature._plugin.widgets.panel:compare
    - id: napari-curvature.read
      title: Open ARPES, STM and AFM files
      python_name: napari_curvature._plugin.files:get_reader
    - id: napari-curvature.write
      title: Save a calibrated image
      python_name: napari_curvature._plugin.files:write_image
    - id: napari-curvature.sample_raw_cut
      title: ARPES cut in raw angles
      python_name: napari_curvature._plugin.sample_data:raw_cut
    - id: napari-curvature.sample_raw_map
      title: ARPES map in raw angles (3D)
      python_name: napari_curvature._plugin.sample_data:raw_map
    - id: napari-curvature.sample_arpes
      title: ARPES simulation of the paper
      python_name: napari_curvature._plugin.sample_data:arpes
    - id: napari-curvature.sample_arpes_noisy
      title: ARPES simulation with counting noise
      python_name: napari_curvature._plugin.sample_data:arpes_noisy
    - id: napari-curvature.sample_kinked_bands
      title: ARPES cut with a kink
      python_name: napari_curvature._plugin.sample_data:kinked_bands
    - id: napari-curvature.sample_crossing_bands
      title: ARPES cut with a crossing and a gap
      python_name: napari_curvature._plugin.sample_data:crossing_bands
    - id: napari-curvature.sample_fermi_surface
      title: Fermi surface with two sheets
      python_name: napari_curvature._plugin.sample_data:fermi_surface
    - id: napari-curvature.sample_band_map
      title: ARPES map (3D)
      python_name: napari_curvature._plugin.sample_data:band_map
    - id: napari-curvature.sample_character
      title: Blurred character (hao)
      python_name: napari_curvature._plugin.sample_data:character
    - id: napari-curvature.sample_stm_lattice
      title: STM lattice
      python_name: napari_curvature._plugin.sample_data:stm_lattice
    - id: napari-curvature.sample_sts_grid
      title: Spectroscopy grid (3D)
      python_name: napari_curvature._plugin.sample_data:sts_grid
    - id: napari-curvature.sample_afm_map
      title: AFM map
      python_name: napari_curvature._plugin.sample_data:afm_map
  widgets:
    - command: napari-curvature.auto
      display_name: Automatic curvature
    - command: napari-curvature.curvature_2d
      display_name: 2D curvature
    - command: napari-curvature.oriented_curvature
      display_name: Oriented curvature
    - command: napari-curvature.curvature_1d
      display_name: 1D curvature
    - command: napari-curvature.laplacian
      display_name: Laplacian
    - command: napari-curvature.second_derivative
      display_name: Second derivative
    - command: napari-curvature.minimum_gradient
      display_name: Minimum gradient
    - command: napari-curvature.trace
      display_name: Trace bands and ridges
    - command: napari-curvature.profiles
      display_name: EDC and MDC profiles
    - command: napari-curvature.convert
      display_name: Fermi level and momentum
    - command: napari-curvature.crop
      display_name: Crop and cut
  menus:
    napari/layers/transform:
      - command: napari-curvature.convert
      - command: napari-curvature.crop
    napari/layers/filter:
      - command: napari-curvature.auto
      - command: napari-curvature.curvature_2d
      - command: napari-curvature.oriented_curvature
      - command: napari-curvature.curvature_1d
      - command: napari-curvature.laplacian
      - command: napari-curvature.second_derivative
      - command: napari-curvature.minimum_gradient
    napari/layers/measure:
      - command: napari-curvature.trace
      - command: napari-curvature.profiles
    napari/layers/visualize:
      - command: napari-curvature.compare
  readers:
    - command: napari-curvature.read
      accepts_directories: true
      filename_patterns:
        - "*.ibw"
        - "*.pxt"
        - "*.pxp"
        - "*.itx"
        - "*.txt"
        - "*.krx"
        - "*.fits"
        - "*.fit"
        - "*.zip"
        - "*.xy"
        - "*.sp2"
        - "*.nxs"
        - "*.nxspe"
        - "*.nx"
        - "*.nc"
        - "*.h5"
        - "*.hdf5"
        - "*.hdf"
        - "*.mat"
        - "*.npy"
        - "*.npz"
        - "*.sxm"
        - "*.3ds"
        - "*.gwy"
        - "*.gsf"
        - "*.spm"
        - "*.di"
        - "*.[0-9][0-9][0-9]"
        - "*.stp"
        - "*.top"
        - "*.jpk"
        - "*.jpk-qi-image"
        - "*.nid"
        - "*.sm4"
        - "*.mdt"
        - "*.*_mtrx"
        - "*.tif"
        - "*.tiff"
        - "*.csv"
        - "*.tsv"
        - "*.dat"
        - "*.xyz"
  writers:
    - command: napari-curvature.write
      display_name: netCDF
      layer_types: [image]
      filename_extensions: [".nc"]
    - command: napari-curvature.write
      display_name: Igor binary wave
      layer_types: [image]
      filename_extensions: [".ibw"]
    - command: napari-curvature.write
      display_name: Igor text
      layer_types: [image]
      filename_extensions: [".itx"]
    - command: napari-curvature.write
      display_name: Gwyddion simple field
      layer_types: [image]
      filename_extensions: [".gsf"]
    - command: napari-curvature.write
      display_name: Calibrated TIFF
      layer_types: [image]
      filename_extensions: [".tif", ".tiff"]
    - command: napari-curvature.write
      display_name: Table with axes
      layer_types: [image]
      filename_extensions: [".csv"]
  sample_data:
    - command: napari-curvature.sample_raw_cut
      key: raw_cut
      display_name: ARPES cut in raw angles
    - command: napari-curvature.sample_raw_map
      key: raw_map
      display_name: ARPES map in raw angles (3D)
    - command: napari-curvature.sample_arpes
      key: arpes
      display_name: ARPES simulation of the paper
    - command: napari-curvature.sample_arpes_noisy
      key: arpes_noisy
      display_name: ARPES simulation with counting noise
    - command: napari-curvature.sample_kinked_bands
      key: kinked_bands
      display_name: ARPES cut with a kink
    - command: napari-curvature.sample_crossing_bands
      key: crossing_bands
      display_name: ARPES cut with a crossing and a gap
    - command: napari-curvature.sample_fermi_surface
      key: fermi_surface
      display_name: Fermi surface with two sheets
    - command: napari-curvature.sample_band_map
      key: band_map
      display_name: ARPES map (3D)
    - command: napari-curvature.sample_character
      key: character
      display_name: Blurred character (hao)
    - command: napari-curvature.sample_stm_lattice
      key: stm_lattice
      display_name: STM lattice
    - command: napari-curvature.sample_sts_grid
      key: sts_grid
      display_name: Spectroscopy grid (3D)
    - command: napari-curvature.sample_afm_map
      key: afm_map
      display_name: AFM map
