# Deaths outrun births in both environments, so the chance of survival falls as the mean does.
# After Bacaër (2017).
time: continuous
environments:
  mild: {births: 1, losses: 2}
  harsh: {births: 1, losses: 3}
switching:
  from-rows: [[-1, 1], [1, -1]]
# Try: popfun extinction example:strongly-subcritical --tolerance 1e-2
