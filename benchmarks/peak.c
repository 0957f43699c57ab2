/* The most multiply-adds of doubles that one core can do: twelve independent chains in the widest vectors.
   Prints the seconds of one. */
#include <stdio.h>
#include <time.h>

#if defined(__AVX512F__)
enum { WIDTH = 8 };
#elif defined(__AVX__)
enum { WIDTH = 4 };
#else
enum { WIDTH = 2 };
#endif
enum { CHAINS = 12, ROUNDS = 20000000 };

typedef double vector __attribute__((vector_size(8 * WIDTH)));

int main(int count, char **arguments) {
    (void)arguments;
    vector sums[CHAINS], zero = {0}, factor = zero + 0.5 / count, term = zero + count;
    for (int chain = 0; chain < CHAINS; chain++) sums[chain] = zero + (double)(chain * count);
    clock_t began = clock();
    for (int round = 0; round < ROUNDS; round++)
#pragma GCC unroll 12
        for (int chain = 0; chain < CHAINS; chain++) sums[chain] = sums[chain] * factor + term;
    double seconds = (double)(clock() - began) / CLOCKS_PER_SEC, total = 0;
    for (int chain = 0; chain < CHAINS; chain++)
        for (int lane = 0; lane < WIDTH; lane++) total += sums[chain][lane];
    printf("%.6g\n", seconds / ROUNDS / CHAINS / WIDTH);
    return total <= 0;
}
