// Counts equal values on the GPU, so that the host need not sort a discrete statistic's.
//
// Each block uses one of a few hash tables, so that no address is hot. A key is a value's bits plus
// one, which leaves 0 for a free slot. A value that finds no slot, or that is not from `least` to
// `most`, is listed with its place instead.
extern "C" __global__ void tally(const float* values, unsigned size, float least, float most,
                                 unsigned tables, unsigned slot_bits, unsigned* keys,
                                 unsigned* times, unsigned* length, unsigned* places,
                                 float* listed) {
  const unsigned place = blockIdx.x * blockDim.x + threadIdx.x;
  if (place >= size) return;
  const float value = values[place];
  const unsigned key = __float_as_uint(value) + 1, table = blockIdx.x % tables << slot_bits;
  for (unsigned probe = 0; probe < 8 && least <= value && value <= most; ++probe) {
    const unsigned slot = table + ((key + probe) * 0x9E3779B1u >> (32 - slot_bits));
    const unsigned held = atomicCAS(keys + slot, 0u, key);
    if (held == 0 || held == key) {
      atomicAdd(times + slot, 1u);
      return;
    }
  }
  const unsigned at = atomicAdd(length, 1u);
  places[at] = place, listed[at] = value;
}
