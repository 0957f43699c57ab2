// The infections to day 200 of SEIR epidemics with births and deaths, by the classical Runge-Kutta method.
// Arguments: the lowest and the highest transmission rate, the number of epidemics, and the steps of each.
#include <stdio.h>
#include <stdlib.h>

enum { S, E, I, R, CASES, SIZE };

static inline void slope(double beta, const double *y, double *change) {
    const double sigma = 1.0 / 3, gamma = 0.2, mu = 4e-5;
    double all = y[S] + y[E] + y[I] + y[R], infection = beta * y[S] * y[I] / all;
    change[S] = mu * all - infection - mu * y[S];
    change[E] = infection - (sigma + mu) * y[E];
    change[I] = sigma * y[E] - (gamma + mu) * y[I];
    change[R] = gamma * y[I] - mu * y[R];
    change[CASES] = infection;
}

static double infections(double beta, int steps) {
    double h = 200.0 / steps, y[SIZE] = {999990, 0, 10, 0, 0}, a[SIZE], b[SIZE], c[SIZE], d[SIZE], z[SIZE];
    for (int step = 0; step < steps; step++) {
        slope(beta, y, a);
        for (int i = 0; i < SIZE; i++) z[i] = y[i] + h / 2 * a[i];
        slope(beta, z, b);
        for (int i = 0; i < SIZE; i++) z[i] = y[i] + h / 2 * b[i];
        slope(beta, z, c);
        for (int i = 0; i < SIZE; i++) z[i] = y[i] + h * c[i];
        slope(beta, z, d);
        for (int i = 0; i < SIZE; i++) y[i] += h / 6 * (a[i] + 2 * b[i] + 2 * c[i] + d[i]);
    }
    return y[CASES];
}

int main(int count, char **arguments) {
    if (count != 5) return 2;
    double low = atof(arguments[1]), high = atof(arguments[2]);
    int points = atoi(arguments[3]), steps = atoi(arguments[4]);
    for (int point = 0; point < points; point++)
        printf("%.17g\n", infections(low + (high - low) * point / (points - 1), steps));
    return 0;
}
