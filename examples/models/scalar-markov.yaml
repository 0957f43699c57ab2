# One stage in good and bad years: the average population grows, yet every population dies out.
# The first example of Bacaër & Khaladi (2013).
environments:
  good: {births: 1, survival: 0.5}
  bad: {births: 0.1, survival: 0.58}
switching:
  from-rows: [[0.3, 0.7], [0.6, 0.4]]
