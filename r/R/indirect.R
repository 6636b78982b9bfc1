# Indirect inference and simulated moments.

indirect_fit <- function(simulate, statistic, data = NULL, start, ..., cluster) {
  call <- with_columns_named(match.call(), environment(), data)
  env <- parent.frame()
  on_behalf_of(call, {
    if (missing(start)) input_error("Give start, a value for each parameter.")
    keys <- read_keys(key_expressions(call, NULL), as_table(data), env, count_rows(data))
    request <- list(
      model = "indirect", functions = list(simulate = simulate, statistic = statistic),
      data = list(data = data), keys = keys, options = read_options(start = start, ...)
    )
    new_fit(request, "momentlab_indirect")
  })
}
