# The null distribution of a test statistic, written by quantab. It needs only base R.
#
# Give the indices by name, as in sf(2.5, n = 20). One that is in DEFAULTS may be left out.
# If T is discrete, the p-value P(T >= x) is sf of the next value below x.
# ABOUT says what the statistic is, where the numbers came from, and how accurate they are.

# P(T <= x). Past the end of the table it is only a bound, and comes with a warning.
# The dot leaves the name x free for an index.
cdf <- function(.x, ...) .law(list(...))$tail(.x, upper = FALSE)

# P(T > x). Past the end of the table it is only a bound, and comes with a warning.
sf <- function(.x, ...) .law(list(...))$tail(.x, upper = TRUE)

# The least x with P(T <= x) >= p.
ppf <- function(p, ...) .law(list(...))$quantile(p)

# The least x with P(T > x) <= p.
isf <- function(p, ...) .law(list(...))$quantile(1 - p)

.law <- function(given) {
  indices <- c(given, DEFAULTS[setdiff(names(DEFAULTS), names(given))])
  if (!setequal(names(indices), INDICES) || any(lengths(indices) != 1)) {
    stop("give one value for each index: ", paste(INDICES, collapse = ", "), call. = FALSE)
  }
  for (law in LAWS) { # the tables come before the surfaces
    if (!all(vapply(names(law$at), function(key) indices[[key]] == law$at[[key]], TRUE))) next
    if (!is.null(law$upto)) return(.steps(law))
    if (!is.null(law$quantiles)) return(.curve(law$first, law$quantiles))
    n <- indices[[law$size]]
    if (n < law$least || n > law$most) next
    if (!is.null(law$across)) {
      value <- indices[[law$across]]
      is_inside <- value > law$sides[1] && (value < law$sides[2] || is.infinite(law$sides[2]))
      if (is_inside && !n %in% law$fitted_at) return(.across(law, indices))
      next
    }
    is_among <- function(each) n >= each$least && (n %% each$period) %in% each$remainders
    if (!is.null(law$known) && is.finite(n) && !any(vapply(law$known, is_among, TRUE))) {
      stop("the law may depend on the remainder of ", law$size, ", and no simulated size ",
           "vouches for ", n, ": the table needs that size", call. = FALSE)
    }
    return(.curve(law$first, .from_surface(law, law$coefficients, n)))
  }
  asked <- paste(names(indices), indices, sep = " = ", collapse = ", ")
  stop("there is no table or surface for ", asked, call. = FALSE)
}

# A surface through the laws that other surfaces give.
.across <- function(law, indices) {
  law_at <- function(value, key) .law(replace(indices, key, value))
  lapply(Filter(is.finite, law$sides), law_at, law$across) # each must answer
  parts <- lapply(law$fitted_at, law_at, law$size)
  first <- max(law$first, vapply(parts, function(part) part$first, 0))
  last <- min(law$last, vapply(parts, function(part) part$first + length(part$quantiles) - 1, 0))
  values <- sapply(parts, function(part) part$quantiles[first:last - part$first + 1])
  coefficients <- (if (law$in_logs) log(values) else values) %*% do.call(cbind, law$solver)
  .curve(first, .from_surface(law, asplit(coefficients, 1), indices[[law$size]]))
}

.from_surface <- function(law, coefficients, n) {
  terms <- vapply(law$terms, function(each) do.call(.term, as.list(c(n, each))), 0)
  sums <- vapply(coefficients, function(row) sum(row * terms), 0)
  sort(if (law$in_logs) exp(sums) else sums)
}

.term <- function(n, power, logs, log_logs, period, remainder) {
  if (is.infinite(n)) return(as.numeric(power == 0))
  value <- n^power * (if (logs) log(n)^logs else 1) * (period == 1 || n %% period == remainder)
  if (log_logs) value * log(log(n))^log_logs else value
}

# A monotone cubic through the quantiles, against the normal scores of their levels.
.curve <- function(first, quantiles) {
  levels <- LEVELS[first + seq_along(quantiles)]
  scores <- qnorm(levels)
  # Heavy tails are nearly straight after asinh.
  quartiles <- quantiles[match(c(0.25, 0.5, 0.75), levels)]
  centre <- quartiles[2]
  unit <- if (quartiles[3] > quartiles[1]) quartiles[3] - quartiles[1] else 1
  heights <- asinh((quantiles - centre) / unit)
  # Each slope is that of a parabola through three rows, limited as in Hyman (1983).
  j <- pmin(pmax(seq_along(scores), 2), length(scores) - 1)
  secants <- diff(heights) / diff(scores)
  place <- (2 * scores - scores[j - 1] - scores[j]) / (scores[j + 1] - scores[j - 1])
  slopes <- secants[j - 1] + (secants[j] - secants[j - 1]) * place
  height_at <- splinefunH(scores, heights, pmin(pmax(slopes, 0), 3 * secants[j - 1], 3 * secants[j]))
  list(
    first = first,
    quantiles = quantiles,
    quantile = function(p) {
      .check_levels(p, min(levels), max(levels))
      centre + unit * sinh(height_at(qnorm(p)))
    },
    tail = function(x, upper) {
      height <- asinh((ifelse(is.finite(x), x, centre) - centre) / unit)
      .warn_if_a_bound(height < min(heights) - 1e-9 | height > max(heights) + 1e-9)
      low <- rep(min(scores), length(x))
      for (step in diff(range(scores)) / 2^(1:50)) {
        low <- low + step * (height_at(low + step) <= height)
      }
      ifelse(is.finite(x), pnorm(low, lower.tail = !upper), as.numeric((x < 0) == upper))
    }
  )
}

# It jumps at each value, from `below` to `upto`. Between them its normal score is straight.
.steps <- function(law) {
  far <- 1e300 # stands for infinity, so that distances are numbers
  values <- pmin(pmax(law$values, -far), far)
  atoms <- values[law$upto > law$below]
  last <- length(values)
  score <- function(p) qnorm(pmin(pmax(p, 1e-15), 1 - 1e-15))
  list(
    quantile = function(p) {
      .check_levels(p, max(law$below[1], law$least_tail), min(law$upto[last], 1 - law$least_tail))
      i <- pmin(findInterval(p - 1e-13, law$upto, left.open = TRUE) + 1, last)
      before <- pmax(i - 1, 1)
      share <- (score(p) - score(law$upto[before])) / (score(law$below[i]) - score(law$upto[before]))
      is_at_the_row <- p >= law$below[i] - 1e-13 | values[before] == -far
      ifelse(is_at_the_row, law$values[i], values[before] + share * (values[i] - values[before]))
    },
    tail = function(x, upper) {
      x <- vapply(x, .as_an_atom, 0, atoms)
      x[x %in% law$values[1]] <- values[1]
      passed <- findInterval(x + law$tolerance, values)
      p <- c(law$below[1], law$upto)[passed + 1]
      following <- c(law$below, law$upto[last])[passed + 1]
      start <- values[pmax(passed, 1)]
      share <- pmax(x - start, 0) / (values[pmin(passed + 1, last)] - start)
      p <- ifelse(following > p + 1e-13, pnorm(score(p) + share * (score(following) - score(p))), p)
      tail <- if (upper) 1 - p else p
      is_cut_short <- passed %in% c(0, last) & p > 0 & p < 1
      .warn_if_a_bound(is.finite(x) & (tail < law$least_tail | is_cut_short))
      ifelse(is.finite(x), pmax(tail, law$least_tail), as.numeric((x < 0) == upper))
    }
  )
}

# A number that is an atom, rounded to four or more digits, stands for that atom.
.as_an_atom <- function(x, atoms) {
  if (!is.finite(x) || x == 0 || x %in% atoms) return(x)
  digits <- c(which(as.numeric(sprintf("%.*e", 3:15, x)) == x) + 3, 17)[1]
  near <- atoms[abs(atoms - x) < 0.5 * 10^min(floor(log10(abs(x))) + 1 - digits, 0)]
  if (length(near)) max(near) else x
}

.check_levels <- function(p, first, last) {
  if (anyNA(p) || any(p < first - 1e-12 | p > last + 1e-12)) {
    stop("the levels run from ", first, " to ", last, call. = FALSE)
  }
}

.warn_if_a_bound <- function(is_bound) {
  if (any(is_bound)) warning("past the end of the table, a probability is only a bound", call. = FALSE)
}

# A table has the quantiles at LEVELS from its `first`, counted from 0. A surface has a row of
# coefficients for each. A term is n^power log(n)^a log(log(n))^b, where n %% period is the remainder.
# It holds only at the sizes that are `known`: from a `least`, with those remainders by a `period`.
# Along a continuous index it holds throughout. One that is `across` another index serves between
# two `sides` of that, and its `solver` makes the coefficients from the laws it is `fitted_at`.

ABOUT <- list()
