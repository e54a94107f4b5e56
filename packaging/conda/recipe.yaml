# scripts/package builds this, and takes the version from CMakeLists.txt.
package:
  name: simsurf
  version: ${{ env.get("SIMSURF_VERSION") }}

source:
  path: ../..

build:
  number: 0
  script:
    - >-
      cmake -S . -B build -G Ninja $CMAKE_ARGS -DCMAKE_BUILD_TYPE=Release -DCMAKE_CXX_FLAGS_RELEASE="-O2 -DNDEBUG"
      -DCMAKE_INSTALL_PREFIX="$PREFIX" -DCMAKE_INSTALL_LIBDIR=lib -DSIMSURF_MPI=OFF
      -DSIMSURF_PYTHON=REQUIRED -DPython_EXECUTABLE="$PYTHON" -DSIMSURF_PYTHON_INSTALL_DIR="${SP_DIR#$PREFIX/}"
    - cmake --build build --parallel "$CPU_COUNT"
    - cmake --install build --strip

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ compiler("cxx") }}
    - ${{ stdlib("c") }}
    - cmake
    - ninja
    - pkg-config
  host:
    - coin-or-clp
    - coin-or-utils
    - eigen
    - fmt
    - libboost-devel
    - libhwy
    - libiconv
    - libsqlite
    - libzip
    - muparser
    - nanoflann
    - nlohmann_json
    - nlopt
    - openblas
    - pugixml
    - pybind11
    - python
    - tbb-devel
    - xxhash
    - yaml-cpp
    - zlib
  run:
    - libopenblas
    - loky
    - numpy
    - pandas
    - python

tests:
  - script:
      - simsurf study "$PREFIX/share/doc/simsurf/examples/call-centre/day.yaml" --out day
      - grep -q '<svg' day/report.html
      - >-
        python -c 'import simsurf; assert len(simsurf.study(lambda x: x, {"x": (0, 1)}).runs) == 200'

about:
  summary: Metamodels and decisions for stochastic simulation
  license: MIT
  license_file: LICENSE
