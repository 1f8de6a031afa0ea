#include "ef_batch.h"

void ef_banded_product(const double *weights, const int64_t *starts, size_t taps,
                       const double *input, double *output, size_t count)
{
    for (size_t i = 0; i < count; i++, weights += taps) {
        const double *x = input + starts[i];
        double sums[8] = {0};
        for (size_t at = 0; at < taps; at += 8) {
            for (size_t k = 0; k < 8; k++) {
                sums[k] += weights[at + k] * x[at + k];
            }
        }
        output[i] = ((sums[0] + sums[4]) + (sums[2] + sums[6])) +
                    ((sums[1] + sums[5]) + (sums[3] + sums[7]));
    }
}
