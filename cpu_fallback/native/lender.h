// The sorting networks, for compiled.h to borrow.
#pragma once
#include "../../gpu_sim/kernels/sort.cuh"
#include "export.h"

EXPORT void sort_lanes(quantab::Real* x, int n) { quantab::sort(x, n); }
