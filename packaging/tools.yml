# What scripts/package needs besides a toolchain. It makes this environment in build-tools.
name: simsurf-packaging
channels: [conda-forge, nodefaults]
dependencies:
  - auditwheel
  # The packages are for the newest Python that has this.
  - pandas
  - patchelf
  - pip
  - pybind11
  - rattler-build
  - scikit-build-core
