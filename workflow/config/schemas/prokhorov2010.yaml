type: object
additionalProperties: false
required:
  [seed, replications, sample_sizes, loadings, error_variances, factor_variance, distributions]
properties:
  seed: {$ref: "#/$defs/seed"}
  replications: {$ref: "#/$defs/replications"}
  sample_sizes: {$ref: "#/$defs/sample_sizes"}
  loadings: {type: array, minItems: 2, items: {type: number}}
  error_variances: {type: array, minItems: 3, items: {type: number, exclusiveMinimum: 0}}
  factor_variance: {type: number, exclusiveMinimum: 0}
  distributions:
    type: object
    minProperties: 1
    propertyNames: {pattern: "^[a-z][a-z0-9_]*$"}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [shocks]
      properties:
        shocks: {enum: [structural, principal]}
        gamma_shape: {type: number, exclusiveMinimum: 0}
