# conda env create --file environment.yml, from the repository's root.
# conda supplies Python; pip supplies the same pinned versions as `make` does.
name: mixcens
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[dask,notebooks,test]
