/* Host kernels: many epochs at once, with the integers of ef_meter.h. They are never exported. */
#ifndef EF_BATCH_H
#define EF_BATCH_H

#include "ef_meter.h"

typedef enum { EF_ISA_PORTABLE, EF_ISA_AVX2, EF_ISA_AVX512 } ef_isa;

/* The best instruction set that this processor has. It has all earlier ones too. */
ef_isa ef_best_isa(void);

/* Measure `count` whole epochs, laid end to end. Returns 0, or -1 without enough memory. */
int ef_batch_measure(ef_isa isa, const ef_meter_config *config, const int16_t *samples,
                     size_t count, ef_measurement *measurements);

/* output[i] is the product of row i of `weights` with the `taps` inputs from starts[i] on.
 * `taps` is a multiple of 8. The order of the sums is fixed, so every processor agrees. */
void ef_banded_product(const double *weights, const int64_t *starts, size_t taps,
                       const double *input, double *output, size_t count);

#endif
