load_from:
  - grpc_server:
      location_name: housing
      host:
        env: HOUSING_CODE_HOST
      port:
        env: HOUSING_CODE_PORT
