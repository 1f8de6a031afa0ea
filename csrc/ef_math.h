/* Scalar fixed-point arithmetic. Every function is defined for every argument unless it says so. */
#ifndef EF_MATH_H
#define EF_MATH_H

#include "ef_base.h"

EF_BEGIN_DECLS

#define EF_SCORE_LIMIT (INT32_C(16) << 16) /* log-odds, Q16, past which ef_logistic is constant */

/* sum + a * b, modulo 2^64. */
EF_KERNEL uint64_t ef_multiply_add(uint64_t sum, int32_t a, int32_t b)
{
#if defined(__ARM_ARCH_6M__) || defined(EF_NO_LONG_MULTIPLY)
    /* Four 16-bit products take under half of the instructions of the compiler's 64-bit helper. */
    const uint32_t a_low = (uint16_t)a, b_low = (uint16_t)b;
    const int32_t a_high = a >> 16, b_high = b >> 16;
    const uint32_t low = a_low * b_low;
    const int32_t first = a_high * (int32_t)b_low + (int32_t)(low >> 16);
    const int32_t second = b_high * (int32_t)a_low + (uint16_t)first;
    const int32_t high = a_high * b_high + (first >> 16) + (second >> 16);
    return sum + ((uint64_t)(uint32_t)high << 32 | (uint32_t)second << 16 | (uint16_t)low);
#else
    return sum + (uint64_t)((int64_t)a * b);
#endif
}

/* `value` held within -limit..limit. */
int32_t ef_clamp(int64_t value, int32_t limit);

/* a + b, saturating. */
uint32_t ef_add_saturating(uint32_t a, uint32_t b);

/* value / divisor to the nearest integer, halves away from zero. |value| < 2^63, divisor > 0. */
int64_t ef_divide(int64_t value, uint32_t divisor);

/* The square root, rounded down. */
uint32_t ef_sqrt(uint64_t value);

/* log2(value) in Q24, within 2^-23; 0 counts as 1. */
int32_t ef_log2(uint64_t value);

/* 1 / (1 + exp(-score)), Q16 in and out, within 2^-16; saturates at 65535. */
uint32_t ef_logistic(int32_t score);

EF_END_DECLS

#endif
