type: object
additionalProperties: false
required: [seed, replications, sample_sizes, rhos, alphas, dgps, blocks, estimators, companions]
properties:
  seed: {$ref: "#/$defs/seed"}
  replications: {$ref: "#/$defs/replications"}
  sample_sizes: {$ref: "#/$defs/sample_sizes"}
  rhos: {$ref: "#/$defs/correlations"}
  alphas: {$ref: "#/$defs/correlations"}
  dgps: {$ref: "#/$defs/dgps"}
  blocks:
    type: array
    minItems: 1
    uniqueItems: true
    items: {type: array, minItems: 2, maxItems: 2, items: {type: integer, minimum: 1}}
  estimators: {$ref: "#/$defs/mean_estimators"}
  companions: {$ref: "#/$defs/mean_estimators"}
