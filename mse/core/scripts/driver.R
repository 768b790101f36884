# Answers fishmse's requests with the functions of the R file that is its argument. It needs base R alone.
# Its own names are kept apart from the global environment, which belongs to that file.
local(envir = new.env(parent = baseenv()), {
  path <- commandArgs(trailingOnly = TRUE)[1]
  options(warn = 1)
  first_options <- options()
  folder <- getwd()
  code <- NULL

  # The input is opened for each request, since a script may close all connections.
  read_request <- function() {
    input <- file("stdin", "r")
    on.exit(close(input))
    first <- readLines(input, 1L)
    if (!length(first)) quit("no")
    count <- as.integer(strsplit(first, "\t", fixed = TRUE)[[1L]][4L])
    readLines(input, count + 1L, encoding = "UTF-8")[seq_len(count)]
  }

  vector_of <- function(fields) {
    values <- fields[-(1:3)]
    if (fields[2L] == "number") {
      values <- as.numeric(values)
      values[is.nan(values)] <- NA
    } else if (fields[2L] == "logical") {
      values <- values == "1"
    } else if (grepl("$", fields[1L], fixed = TRUE) && !startsWith(fields[1L], "settings$")) {
      values <- factor(values, unique(values))
    }
    if (fields[3L] == "1") values else rep(values, each = as.integer(fields[3L]))
  }

  # Most lines are as in the last request, and are not read again.
  last <- list(lines = character(), names = character(), tables = character(), vectors = list())

  input_of <- function(lines) {
    old <- match(lines, last$lines)
    new <- is.na(old)
    new[1L] <- TRUE  # since paste0() makes a text of an empty vector
    names <- last$names[old]
    tables <- last$tables[old]
    vectors <- last$vectors[old]
    fields <- strsplit(paste0(lines[new], "\t"), "\t", fixed = TRUE)
    whole <- vapply(fields, `[`, "", 1L)
    cut <- regexpr("$", whole, fixed = TRUE)
    names[new] <- substring(whole, cut + 1L)
    tables[new] <- substr(whole, 1L, cut - 1L)
    vectors[new] <- lapply(fields, vector_of)
    last <<- list(lines = lines, names = names, tables = tables, vectors = vectors)
    names(vectors) <- names
    input <- c(vectors[tables == ""], list(settings = vectors[tables == "settings"]))
    for (table in unique.default(tables[tables != "" & tables != "settings"])) {
      input[[table]] <- frame_of(vectors[tables == table])
    }
    input
  }

  frame_of <- function(columns) {
    rows <- 0L
    for (column in columns) rows <- max(rows, length(unclass(column)))
    for (i in seq_along(columns)) {
      column <- rep_len(unclass(columns[[i]]), rows)
      attributes(column) <- attributes(columns[[i]])
      columns[[i]] <- column
    }
    attributes(columns) <- list(names = names(columns), class = "data.frame", row.names = c(NA, -rows))
    columns
  }

  line_of <- function(name, values) {
    is_text <- is.character(values)
    texts <- if (is_text) gsub("[[:cntrl:]]+", " ", enc2utf8(values)) else sprintf("%.17g", as.double(values))
    if (!is_text) texts[is.na(values)] <- "nan"
    paste(c(name, if (is_text) "text" else "number", "1", texts), collapse = "\t")
  }

  lines_of <- function(result, call) {
    if (!is.list(result) || is.null(names(result))) stop(call, "() must return a list with names", call. = FALSE)
    lines <- character()
    for (i in seq_along(result)) {
      name <- names(result)[i]
      values <- result[[i]]
      if (is.null(values)) next
      if (!is.numeric(values) && !is.logical(values)) stop("'", name, "' must be numbers", call. = FALSE)
      lines <- c(lines, line_of(name, values), if (is.array(values)) line_of(paste0(name, "$dim"), dim(values)))
    }
    lines
  }

  # Each replicate starts from what the file itself defines.
  load_file <- function(input) {
    rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
    options(first_options)
    setwd(folder)
    set.seed(input[["seed"]], "default", "default", "default")
    if (is.null(code)) {
      if (any(readBin(path, "raw", 4L) == 0)) stop("it is not saved as UTF-8 text", call. = FALSE)
      text <- sub("^\ufeff", "", readLines(path, warn = FALSE, encoding = "UTF-8"), useBytes = TRUE)
      text <- iconv(text, if (all(validUTF8(text))) "UTF-8" else "latin1", "UTF-8")
      code <<- tryCatch(
        parse(text = text, srcfile = basename(path), keep.source = FALSE, encoding = "UTF-8"),
        error = function(error) stop(conditionMessage(error), call. = FALSE)
      )
    }
    eval(code, globalenv())
    name <- input[["function"]]
    if (!is.function(globalenv()[[name]])) stop("it defines no function ", name, "(input)", call. = FALSE)
    character()
  }

  answer <- function(input) {
    name <- input[["call"]]
    if (name == "load") return(load_file(input))
    set.seed(input[["seed"]])
    input[["call"]] <- NULL
    lines_of(eval(call(name, quote(input)), list(input = input), globalenv()), name)
  }

  failure <- function(error) {
    call <- conditionCall(error)
    place <- if (is.null(call) || identical(call, quote(eval(code, globalenv())))) "" else deparse(call, nlines = 1L)
    line_of("error", paste0(if (nzchar(place)) paste0("in ", place, ": "), conditionMessage(error)))
  }

  repeat {
    input <- input_of(read_request())
    reply <- tryCatch(answer(input), error = failure)
    while (sink.number()) sink()
    writeLines(paste0("@mse\t", c(reply, "end"), collapse = "\n"), useBytes = TRUE)
    flush(stdout())
  }
})
