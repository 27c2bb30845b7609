// NumPy's and SciPy's ufuncs, under their own names in the namespace `ufunc`.
//
// Each is good to a few float32 steps over the whole range, and gives NumPy's NaN and infinities.
// A rare path is skipped when no lane needs it, but no lane's result depends on its neighbours.
// scripts/make/fit_functions.py makes the coefficients again.
#pragma once
#include "angles.cuh"
#include "counts.cuh"
#include "fractions.cuh"
#include "special.cuh"
