# Crowding and a ceiling: ewes that lamb less as their island fills, and are culled above a limit.
# The numbers are invented for illustration.
unit: year
stages: [lamb, ewe]
parameters: {lambing: 0.9, half_at: 400, limit: 300}
sizes: {grazers: {lamb: 0.5, ewe: 1}}
environments:
  always:
    births:
      - [0, lambing / (1 + grazers / half_at)]
      - [0, 0]
    survival:
      - [0, 0]
      - [0.55, 0.8]
ceiling: {size: limit, stages: [ewe]}
initial: {population: [6, 14]}
# Try: popfun simulate example:island-sheep --until 50
