// The C functions of a compiled statistic, whose text, as `Simulated`, __init__.py puts before
// this.
#pragma once
#include "../../gpu_sim/kernels/sort.cuh"
#include "run.h"

namespace quantab {

EXPORT void lend_sort(void (*sort_lanes)(Real*, int)) { sort = sort_lanes; }

EXPORT int run(const Arguments& given) { return run_kernel<Simulated>(given), 0; }

}  // namespace quantab
