# momentlab with R, np and rpy2. From the project's folder:
#   conda env create --file envs/environment.yaml
#   conda activate momentlab
#   make install PYTHON=python
#   snakemake --cores 8
# Run Snakemake inside it, as here: --sdm conda would build a copy without momentlab.
name: momentlab
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python =3.12
  - pip
  - make
  - r-base >=4.2
  - r-np
  - r-gmm
  - r-lavaan
  - rpy2
