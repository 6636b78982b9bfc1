type: array
minItems: 1
uniqueItems: true
items: {type: integer, minimum: 1, maximum: 1000000000}
