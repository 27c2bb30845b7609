// The built-in kernels, on these lanes.
#include "portable.h"
#include "library.h"
