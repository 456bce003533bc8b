# From the top of the checkout: conda env create -f envs/environment.yaml
# Conda supplies Python; the packages come from the same lock as .venv. Untested.
name: epilatent
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
  - pip:
      - -r requirements.txt
      - -e ..
