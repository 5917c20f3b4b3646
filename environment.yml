# conda env create --file environment.yml
name: fass
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - glpk
  - coincbc
  - charset-normalizer>=3.5
  - cloudpickle>=3.0
  - highspy>=1.16
  - jinja2>=3.1
  - matplotlib>=3.8
  - networkx>=3.2
  - numba>=0.60
  - numpy>=1.26
  - pandas>=2.2
  - pyarrow>=16
  - pyomo>=6.9
  - python-calamine>=0.11
  - scipy>=1.13
  - tqdm>=4.66
  - xlsxwriter>=3.2
  - pytest
  - pip
  - pip:
      - --editable .
