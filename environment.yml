# conda env create --file environment.yml
name: fass
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - glpk
  - coincbc
  - charset-normalizer>=3.4
  - cloudpickle>=2.2.1
  - highspy>=1.11
  - jinja2>=3.0
  - matplotlib>=3.9
  - networkx>=2.8
  - numba>=0.57
  - numpy>=1.24
  - pandas>=2.1
  - pyarrow>=16
  - pyomo>=6.9.3
  - python-calamine>=0.5.4
  - scipy>=1.12
  - tqdm>=4.59
  - xlrd>=2.0.1
  - xlsxwriter>=3.1
  - pytest
  - pip
  - pip:
      - pylmcf>=1.3
      - --editable .
