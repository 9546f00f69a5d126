/* Add each filter's grade to its sum. Grades are small whole numbers, so the sums are exact. */
#include <stdint.h>

#define WHOLE 12582912.0f /* adding and subtracting it rounds a float to a whole number */

#if defined(__GNUC__) && !defined(__clang__)
__attribute__((optimize("O3", "fp-contract=off")))
#endif
static inline void add_grades(int64_t count, const float *__restrict responses,
                              const float *__restrict thresholds, const float *__restrict gains,
                              float most, float *__restrict sums) {
    const float least = -most;
    for (int64_t i = 0; i < count; i++) {
        float grade = ((responses[i] - thresholds[i]) * gains[i] + WHOLE) - WHOLE;
        grade = grade < most ? grade : most;
        sums[i] += grade > least ? grade : least;
    }
}
