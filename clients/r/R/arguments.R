# Written by clients/write-arguments from the options of the commands.

command_options <- list(
  analyze = c(
    "report", "moments", "phases", "bootstrap", "times", "truncate", "type", "invader", "from", "below", "cases",
    "decline", "after", "until", "count", "paths", "individuals", "at", "plot", "set", "plan", "switching", "weights",
    "birth_rows", "birth_columns", "initial", "transpose", "sheet", "range", "stages", "infected", "tolerance",
    "max_seconds", "seed", "threads", "progress"
  ),
  sensitivity = c(
    "of", "type", "invader", "from", "below", "cases", "decline", "after", "until", "count", "paths", "individuals",
    "at", "phases", "set", "plan", "switching", "weights", "birth_rows", "birth_columns", "initial", "transpose",
    "sheet", "range", "stages", "infected", "tolerance", "max_seconds", "seed", "threads", "progress"
  ),
  compare = c(
    "of", "type", "invader", "from", "below", "cases", "decline", "after", "until", "count", "paths", "individuals",
    "at", "with", "plot", "set", "plan", "switching", "weights", "birth_rows", "birth_columns", "initial", "transpose",
    "sheet", "range", "stages", "infected", "tolerance", "max_seconds", "seed", "threads", "progress"
  ),
  extinction = c(
    "times", "truncate", "at", "set", "plan", "switching", "weights", "birth_rows", "birth_columns", "initial",
    "transpose", "sheet", "range", "stages", "infected", "tolerance", "max_seconds", "seed", "threads", "progress"
  ),
  simulate = c(
    "until", "step", "paths", "individuals", "below", "after", "best_estimate", "count", "generations", "each", "plot",
    "set", "plan", "switching", "weights", "birth_rows", "birth_columns", "initial", "transpose", "sheet", "range",
    "stages", "infected", "tolerance", "max_seconds", "seed", "threads", "progress"
  ),
  sweep = c(
    "vary", "points", "plot", "report", "moments", "phases", "bootstrap", "times", "truncate", "type", "invader",
    "from", "below", "cases", "decline", "after", "until", "count", "paths", "individuals", "at", "shard", "set",
    "plan", "switching", "weights", "birth_rows", "birth_columns", "initial", "transpose", "sheet", "range", "stages",
    "infected", "tolerance", "max_seconds", "seed", "threads", "progress"
  ),
  threshold = c(
    "parameter", "between", "of", "type", "invader", "from", "below", "cases", "decline", "after", "until", "count",
    "paths", "individuals", "at", "equals", "set", "plan", "switching", "weights", "birth_rows", "birth_columns",
    "initial", "transpose", "sheet", "range", "stages", "infected", "tolerance", "max_seconds", "seed", "threads",
    "progress"
  ),
  optimize = c(
    "minimize", "maximize", "over", "subject_to", "draws", "table", "years", "frontier", "plot", "type", "invader",
    "from", "below", "cases", "decline", "after", "until", "count", "paths", "individuals", "at", "set", "plan",
    "switching", "weights", "birth_rows", "birth_columns", "initial", "transpose", "sheet", "range", "stages",
    "infected", "tolerance", "max_seconds", "seed", "threads", "progress"
  ),
  uncertainty = c(
    "report", "draws", "table", "years", "each", "plans", "least", "shard", "type", "invader", "from", "below",
    "cases", "decline", "after", "until", "count", "paths", "individuals", "at", "set", "plan", "switching", "weights",
    "birth_rows", "birth_columns", "initial", "transpose", "sheet", "range", "stages", "infected", "tolerance",
    "max_seconds", "seed", "threads", "progress"
  ),
  fit = c(
    "stage", "fate", "by", "group", "count", "offspring", "individual", "time", "total", "observation_error",
    "crowding", "wide", "gaps", "vanished", "recruits", "pooled", "dead", "unknown", "stages", "sheet", "switching",
    "initial", "tolerance", "max_seconds", "seed", "threads", "progress"
  ),
  calibrate = c(
    "estimate", "report", "plot", "type", "invader", "from", "below", "cases", "decline", "after", "until", "count",
    "paths", "individuals", "at", "set", "plan", "switching", "weights", "birth_rows", "birth_columns", "initial",
    "transpose", "sheet", "range", "stages", "infected", "tolerance", "max_seconds", "seed", "threads", "progress"
  ),
  batch = c(
    "group_by", "where", "clonal", "use", "report", "moments", "phases", "bootstrap", "times", "truncate", "type",
    "invader", "from", "below", "cases", "decline", "after", "until", "count", "paths", "individuals", "at", "shard",
    "switching", "weights", "birth_rows", "birth_columns", "initial", "transpose", "sheet", "range", "tolerance",
    "max_seconds", "seed", "threads", "progress"
  ),
  join = c(
    "each", "progress"
  ),
  report = c(
    "title", "type", "invader", "from", "below", "cases", "decline", "after", "until", "count", "paths", "individuals",
    "at", "report", "draws", "table", "years", "least", "minimize", "maximize", "over", "subject_to", "set", "plan",
    "switching", "weights", "birth_rows", "birth_columns", "initial", "transpose", "sheet", "range", "stages",
    "infected", "tolerance", "max_seconds", "seed", "threads", "output", "progress"
  ),
  check = c(
    "set", "plan", "switching", "weights", "birth_rows", "birth_columns", "initial", "transpose", "sheet", "range",
    "stages", "infected", "tolerance", "max_seconds", "seed", "threads", "progress"
  )
)
