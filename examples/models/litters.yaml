# A model written as events, in which young come in litters; it lingers through good spells.
# The kind of model in Bacaër (2017).
time: continuous
stages: [female]
environments:
  good:
    events:
      - {stage: female, rate: 1, becomes: dead}
      - {stage: female, rate: 0.9, births: {female: {table: [0, 4/9, 0, 5/9]}}}
  bad:
    events:
      - {stage: female, rate: 1.5, becomes: dead}
      - {stage: female, rate: 0.1, births: {female: 2}}
switching:
  from-rows: [[-1, 1], [0.8, -0.8]]
initial:
  population: [2]
  environment: good
