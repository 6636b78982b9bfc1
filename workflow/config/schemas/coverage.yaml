type: object
additionalProperties: false
required: [means, moment_models, moving_averages]
patternProperties:
  "^(means|moment_models|moving_averages)$":
    type: object
    additionalProperties: false
    required: [seed, replications, series]
    properties:
      seed: {$ref: "#/$defs/seed"}
      replications: {$ref: "#/$defs/replications"}
      moments: &moments {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 1}}
      methods: {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
      series:
        type: object
        minProperties: 1
        additionalProperties:
          type: object
          additionalProperties: false
          required: [sample_sizes]
          properties:
            sample_sizes: {$ref: "#/$defs/sample_sizes"}
            shocks: {enum: [normal, lognormal, garch, volatility]}
            ar: &lags
              type: object
              propertyNames: {pattern: "^[1-9][0-9]*$"}
              additionalProperties: {type: number}
            ma: *lags
            noise: {type: number, minimum: 0}
            memory: {type: number, minimum: 0, exclusiveMaximum: 0.5}
            pattern: {type: array, minItems: 2, items: {type: number}}
            event: &level {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
            quantile: *level
            slope: {type: boolean}
            moments: *moments
            theta: {type: array, minItems: 1}
