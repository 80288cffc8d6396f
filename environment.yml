# conda env create --file environment.yml, from this folder
name: mcmlib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable .
