type: object
additionalProperties: false
required: [table, curve, coverage, orders]
properties:
  table:
    type: object
    additionalProperties: false
    required:
      [seed, replications, sample_sizes, thetas, estimators, withheld_lags, yardsticks, sound]
    properties:
      seed: {$ref: "#/$defs/seed"}
      replications: {$ref: "#/$defs/replications"}
      sample_sizes: &sample_sizes
        {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 30}}
      thetas: &thetas
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: number, minimum: -1, maximum: 1}
      # Keyword arguments of momentlab.fit_moving_averages.
      estimators: &estimators
        type: object
        minProperties: 1
        additionalProperties:
          type: object
          additionalProperties: false
          required: [method]
          properties:
            method: {enum: [wald, score, als, gzw, durbin, hannan-rissanen, ml]}
            weight: {enum: [efficient, identity, opg]}
            lags: {oneOf: [{const: auto}, {type: integer, minimum: 1}]}
            paths: {type: integer, minimum: 1}
            pooled: {type: boolean}
            mean: {type: [number, "null"]}
            variance: {type: [number, "null"], exclusiveMinimum: 0}
      withheld_lags: {type: integer, minimum: 1}
      yardsticks: *estimators
      sound: *estimators
  curve: &grid
    type: object
    additionalProperties: false
    required: [seed, replications, sample_sizes, thetas, estimators]
    properties:
      seed: {$ref: "#/$defs/seed"}
      replications: {$ref: "#/$defs/replications"}
      sample_sizes: *sample_sizes
      thetas: *thetas
      estimators: *estimators
  coverage: *grid
  orders:
    type: object
    additionalProperties: false
    required: [seed, replications, sample_size, models, estimators]
    properties:
      seed: {$ref: "#/$defs/seed"}
      replications: {$ref: "#/$defs/replications"}
      sample_size: {type: integer, minimum: 30}
      models:
        type: object
        minProperties: 1
        additionalProperties:
          type: object
          additionalProperties: false
          required: [theta, variance]
          properties:
            theta: {type: array, minItems: 1, items: {type: [number, array]}}
            variance: {type: [number, array]}
      estimators: *estimators
