# R's values to and from the nodes that `momentlab.bridge.values` describes.

as_bytes <- function(x) writeBin(as.double(x), raw())

from_bytes <- function(bytes) readBin(bytes, "double", length(bytes) %/% 8L)

is_plain_vector <- function(x) {
  is.atomic(x) && !is.null(x) && !is.complex(x) && !is.raw(x)
}

is_plain_column <- function(x) is_plain_vector(x) && NCOL(x) == 1L

is_named <- function(x) {
  !is.null(names(x)) && !anyNA(names(x)) && all(nzchar(names(x))) && !anyDuplicated(names(x))
}

texts <- function(x) as.list(enc2utf8(as.character(x)))

encode <- function(x) {
  if (is.null(x)) {
    NULL
  } else if (is.data.frame(x) && all(vapply(x, is_plain_column, NA))) {
    encode_frame(x)
  } else if (is_plain_vector(x)) {
    encode_array(x)
  } else if (is.list(x) && !is.object(x)) {
    node <- list(kind = "list", items = lapply(unname(x), encode))
    if (is_named(x)) node$names <- texts(names(x))
    node
  } else {
    list(kind = "opaque", values = serialize(x, NULL))
  }
}

# `rows` are the numbers by which messages and results name the rows.
encode_frame <- function(x, rows = seq_len(NROW(x[[1]]))) {
  list(
    kind = "frame", names = texts(names(x)), columns = lapply(unname(unclass(x)), encode_vector),
    rows = encode_vector(rows)
  )
}

encode_vector <- function(x) {
  if (inherits(x, "integer64")) x <- as.double(as.character(x))
  # Classes such as haven's say themselves which values are missing.
  missing <- is.na(x)
  type <- intersect(class(x), c("ordered", "factor", "Date", "POSIXct"))[1]
  node <- list(kind = "array", type = if (is.na(type)) typeof(x) else type)
  if (is.character(x) || is.factor(x)) {
    labels <- as.character(x)
    levels <- if (is.factor(x)) levels(x) else unique(labels)
    levels <- levels[!is.na(levels)]
    node$levels <- texts(levels)
    x <- match(labels, levels)
  }
  node$values <- as_bytes(replace(as.double(unclass(x)), missing, NA))
  node
}

encode_array <- function(x) {
  node <- encode_vector(x)
  if (length(dim(x)) > 1L) {
    node$dim <- as.list(dim(x))
    if (is_named(stats::setNames(nm = colnames(x)))) node$colnames <- texts(colnames(x))
    if (is_named(stats::setNames(nm = rownames(x)))) node$rownames <- texts(rownames(x))
  } else if (is_named(x)) {
    node$names <- texts(names(x))
  }
  node
}

# Named arguments. reticulate would take an empty list for a sequence.
encode_each <- function(x, encoder = encode) if (length(x)) lapply(x, encoder)

# `labels` are the names of the data's rows, for values that Python has under their numbers.
decode <- function(node, labels = NULL) {
  if (is.null(node)) {
    return(NULL)
  }
  names <- if (!is.null(node[["names"]])) as.character(unlist(node[["names"]]))
  switch(node$kind,
    opaque = unserialize(node$values),
    list = stats::setNames(lapply(node$items, decode, labels), names),
    test = as_htest(decode(node$parts)),
    array = decode_array(node, labels),
    frame = {
      rows <- decode_rows(node$rows, labels)
      frame <- list2DF(stats::setNames(lapply(node$columns, decode), names), length(rows))
      if (!anyDuplicated(rows)) row.names(frame) <- rows
      frame
    }
  )
}

decode_rows <- function(node, labels) {
  if (isTRUE(node$of_data) && length(labels)) labels[decode(node)] else decode(node)
}

decode_array <- function(node, labels) {
  values <- from_bytes(node$values)
  values[is.nan(values)] <- NA
  levels <- as.character(unlist(node$levels))
  values <- switch(node$type,
    character = levels[values],
    factor = ,
    ordered = factor(values, seq_along(levels), levels, ordered = node$type == "ordered"),
    POSIXct = .POSIXct(values, "UTC"),
    as.vector(values, node$type)
  )
  if (!is.null(node$dim)) dim(values) <- unlist(node$dim)
  if (!is.null(node$rows)) names(values) <- decode_rows(node$rows, labels)
  values
}

as_htest <- function(parts) {
  is_f <- is.finite(parts$df_denominator)
  test <- list(
    statistic = stats::setNames(parts$statistic, if (is_f) "F" else "X-squared"),
    parameter = if (is_f) c(df1 = parts$df, df2 = parts$df_denominator) else c(df = parts$df),
    p.value = parts$pvalue,
    method = if (is_f) "F test" else "Chi-squared test",
    data.name = "a momentlab fit"
  )
  structure(test, class = "htest")
}

# A table whose rows and columns have the same names, such as a covariance, is a matrix.
square_as_matrix <- function(x) {
  if (is.data.frame(x) && identical(row.names(x), names(x))) as.matrix(x) else x
}

# Data that come back from Python, trimmed or resampled, with the classes that they left with.
restore <- function(x, like) {
  if (is.list(like) && is.list(x) && length(x) == length(like)) {
    if (is.object(like) && !is.data.frame(like)) {
      return(x)
    }
    columns <- stats::setNames(Map(restore, x, like), names(like))
    if (!is.data.frame(like)) {
      return(columns)
    }
    classes <- intersect(class(like), c("tbl_df", "tbl", "data.frame"))
    return(structure(columns, class = classes, row.names = seq_len(nrow(x))))
  }
  if (!is_plain_vector(like) || !is_plain_vector(x)) {
    return(x)
  }
  rows <- as.integer(names(x))
  names(x) <- if (length(rows)) names(like)[rows]
  if (is.matrix(x) && is.matrix(like) && ncol(x) == ncol(like)) colnames(x) <- colnames(like)
  if (inherits(like, "Date")) x <- .Date(unclass(x) / 86400)
  if (inherits(like, "POSIXct")) attr(x, "tzone") <- attr(like, "tzone")
  if (stats::is.ts(like)) x <- as_series(x, stats::tsp(like), if (length(rows)) min(rows) else 1L)
  x
}

# Values from row `first` on, of a series whose time base is `tsp`.
as_series <- function(x, tsp, first) {
  if (is.matrix(x)) rownames(x) <- NULL else names(x) <- NULL
  stats::ts(x, start = tsp[1] + (first - 1) / tsp[3], frequency = tsp[3])
}
