# Opens the study that HOUSING_STUDY names; without it, the current folder's, else ./demo.
load_from:
  - python_module:
      module_name: housing_dagster.definitions
