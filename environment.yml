# conda env create -f environment.yml
name: masec
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=1.26
  - scipy>=1.12
  - matplotlib>=3.8
  - jupyter-book>=1.0.4,<2
  - nbclient>=0.10
  - pytest>=8
  - nbval>=0.11
  - pip
  - pip:
      - --editable .[dev]
