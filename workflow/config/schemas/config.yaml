# Each other file in this folder is the schema of the top-level key of its name.
type: object
additionalProperties: false
required: [results, seed_shift, block_length, replication_factor, chunk_size, keep_data]
properties:
  results: {type: string, minLength: 1}
  seed_shift: {type: integer, minimum: 0, maximum: 2000000000}
  block_length: {enum: [auto, np, native]}
  replication_factor: {type: number, exclusiveMinimum: 0}
  chunk_size: {type: integer, minimum: 1}
  keep_data: {type: boolean}
$defs:
  seed: {type: integer, minimum: 0}
  replications: {type: integer, minimum: 2}
  coefficients: {type: array, items: {type: number}}
  arma:
    type: object
    additionalProperties: false
    properties:
      ar: {$ref: "#/$defs/coefficients"}
      ma: {$ref: "#/$defs/coefficients"}
  dgps:
    type: object
    minProperties: 1
    propertyNames: {pattern: "^[1-9][0-9]*$"}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [e, eta]
      properties:
        e: {$ref: "#/$defs/arma"}
        eta: {$ref: "#/$defs/arma"}
  correlation: {type: number, exclusiveMinimum: -1, exclusiveMaximum: 1}
  correlations: {type: array, minItems: 1, uniqueItems: true, items: {$ref: "#/$defs/correlation"}}
  sample_sizes: {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 12}}
  # Keyword arguments of momentlab.fit_means.
  mean_estimator:
    type: object
    additionalProperties: false
    required: [method]
    properties:
      method: {enum: [unweighted, gmm, el, et, eu, cr, smith]}
      # last is the study's own: the faulty Newey-West sum of Crudu's program.
      bandwidth: {oneOf: [{enum: [auto, last]}, {type: integer, minimum: 0}]}
      gamma: {type: number}
      adjusted: {type: boolean}
      absolute: {type: boolean}
      circular: {type: boolean}
      cov_type: {enum: [auto, autoregressive, independent, cosine, block]}
  mean_estimators:
    type: object
    minProperties: 1
    additionalProperties: {$ref: "#/$defs/mean_estimator"}
