/* The textbook estimator of the stochastic growth rate: draw a matrix, multiply, rescale every 32 steps.
   Compile with -DSTAGES=n, so that the compiler can unroll it. Standard input holds the number of equally likely
   matrices and then their cells by rows. Prints the estimate, the deviation per step and the seconds per step. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { RESCALE = 32, BATCH = 1024 };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int count, char **arguments) {
    int kinds;
    if (count != 2 || scanf("%d", &kinds) != 1) return 2;
    /* Stored by columns, which lets the product run down vectors. */
    double (*matrices)[STAGES][STAGES] = aligned_alloc(64, (kinds * sizeof *matrices + 63) / 64 * 64);
    for (int kind = 0; kind < kinds; kind++)
        for (int row = 0; row < STAGES; row++)
            for (int column = 0; column < STAGES; column++)
                if (scanf("%lf", &matrices[kind][column][row]) != 1) return 2;

    double population[STAGES], sum = 0, squares = 0, began = now();
    for (int row = 0; row < STAGES; row++) population[row] = 1.0 / STAGES;
    uint64_t state = 88172645463325252u;
    long batches = 0;
    for (; batches < 16 || batches % 16 || now() - began < atof(arguments[1]); batches++) {
        double growth = 0;
        for (int block = 0; block < BATCH / RESCALE; block++) {
            for (int step = 0; step < RESCALE; step++) {
                state ^= state << 13, state ^= state >> 7, state ^= state << 17;
                double (*matrix)[STAGES] = matrices[(state >> 32) * kinds >> 32], next[STAGES] = {0};
                for (int column = 0; column < STAGES; column++)
                    for (int row = 0; row < STAGES; row++) next[row] += matrix[column][row] * population[column];
                for (int row = 0; row < STAGES; row++) population[row] = next[row];
            }
            double total = 0;
            for (int row = 0; row < STAGES; row++) total += population[row];
            for (int row = 0; row < STAGES; row++) population[row] /= total;
            growth += log(total);
        }
        sum += growth, squares += growth * growth;
    }
    double mean = sum / batches;
    printf("%.10g %.6g %.6g\n", mean / BATCH, sqrt((squares / batches - mean * mean) / BATCH), (now() - began) / batches / BATCH);
    return 0;
}
