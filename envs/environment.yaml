# Python and R from conda, for a machine that has neither. From the project's folder:
#   conda env create --file envs/environment.yaml
#   conda activate momentlab
#   make
# The packages still come from the lock. `make r` adds np, which conda-forge lacks for ARM.
name: momentlab
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python =3.12
  - pip
  - make
  - r-base >=4.2
