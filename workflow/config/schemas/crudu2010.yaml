type: object
additionalProperties: false
required: [main, coverage]
properties:
  main:
    type: object
    additionalProperties: false
    required: [seed, replications, sample_sizes, rho, dgps, block_lengths, cross_check_every]
    properties:
      seed: {$ref: "#/$defs/seed"}
      replications: {$ref: "#/$defs/replications"}
      sample_sizes: {$ref: "#/$defs/sample_sizes"}
      rho: {$ref: "#/$defs/correlation"}
      dgps: {$ref: "#/$defs/dgps"}
      block_lengths: {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 1}}
      cross_check_every: {type: integer, minimum: 1}
  coverage:
    type: object
    additionalProperties: false
    required: [seed, replications, sample_sizes, rho, dgps, shifts, estimators]
    properties:
      seed: {$ref: "#/$defs/seed"}
      replications: {$ref: "#/$defs/replications"}
      sample_sizes: {$ref: "#/$defs/sample_sizes"}
      rho: {$ref: "#/$defs/correlation"}
      dgps: {$ref: "#/$defs/dgps"}
      shifts: {type: array, uniqueItems: true, items: {type: number, not: {const: 0}}}
      estimators: {$ref: "#/$defs/mean_estimators"}
