# conda env create -f environment.yml
name: masec
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:  # not conda, so that the versions are those of the lock
      - --constraint .ci/constraints.txt
      - numpy
      - scipy
      - matplotlib
      - jupyter-book
      - nbclient
      - pytest
      - nbval
      - --editable .[dev]
