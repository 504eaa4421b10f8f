// Phases one and two of the blocked closure. Phase three is the product of the two panels.

__device__ bool all_laps(Label lap, Label& total) {
    total = lap;
    if (settles(lap)) return true;
    if (!may_converge(lap)) return false;
    total = first_total(lap);
    Label power = first_power(lap);
#pragma unroll 1
    for (int doubling = 0; doubling < DOUBLINGS; doubling++) {
        const Label longer = plus(total, times(power, total));
        if (same(longer, total) && same(plus(total, times(power, lap)), total)) return member(total);
        total = longer;
        power = times(power, power);
    }
    return false;
}

// One block closes the pivot. `failed` gets one more than the first node whose loops diverge.
extern "C" __global__ void __launch_bounds__(THREADS, 1)
close_pivot(LABEL_POINTERS(c_), Index n, Index start, Index size, int* failed) {
    const Labels c = LABEL_PLANES(c_);
    __shared__ Label square[PIVOT][PIVOT], row[PIVOT], column[PIVOT];
    const int side = int(size), me = threadIdx.x;
    for (int cell = me; cell < side * side; cell += THREADS)
        square[cell / side][cell % side] = load(c, (start + cell / side) * n + start + cell % side);
    __syncthreads();
    for (int k = 0; k < side; k++) {
        if (me < side) {
            Label laps;
            if (!all_laps(square[k][k], laps) && me == 0 && !*failed) *failed = int(start) + k + 1;
            row[me] = plus(square[k][me], times(laps, square[k][me]));
            column[me] = square[me][k];
        }
        __syncthreads();
        for (int cell = me; cell < side * side; cell += THREADS) {
            const int i = cell / side, j = cell % side;
            square[i][j] = i == k ? row[j] : plus(square[i][j], times(column[i], row[j]));
        }
        __syncthreads();
    }
    for (int cell = me; cell < side * side; cell += THREADS)
        store(c, (start + cell / side) * n + start + cell % side, square[cell / side][cell % side]);
}

// Block b finishes the pivot rows in columns b, and copies out the pivot columns in rows b.
extern "C" __global__ void __launch_bounds__(THREADS, 1)
pivot_panels(LABEL_POINTERS(c_), LABEL_POINTERS(tall_), LABEL_POINTERS(wide_), Index n, Index start, Index size) {
    const Labels c = LABEL_PLANES(c_), tall = LABEL_PLANES(tall_), wide = LABEL_PLANES(wide_);
    __shared__ Label pivot[PIVOT][PIVOT], before[PIVOT][PIVOT];
    const Index first = Index(blockIdx.x) * PIVOT;
    for (int cell = threadIdx.x; cell < PIVOT * PIVOT; cell += THREADS) {
        const int i = cell / PIVOT, j = cell % PIVOT;
        if (i < size && j < size) pivot[i][j] = load(c, (start + i) * n + start + j);
        if (i < size && first + j < n) before[i][j] = load(c, (start + i) * n + first + j);
        if (first + i < n && j < size)
            store(tall, (first + i) * size + j, first == start ? zero() : load(c, (first + i) * n + start + j));
    }
    __syncthreads();
    for (int cell = threadIdx.x; cell < PIVOT * PIVOT; cell += THREADS) {
        const int i = cell / PIVOT, j = cell % PIVOT;
        if (i >= size || first + j >= n) continue;
        Label total = before[i][j];
        if (first != start) {
#pragma unroll 1
            for (int k = 0; k < size; k++) total = plus(total, times(pivot[i][k], before[k][j]));
            store(c, (start + i) * n + first + j, total);
        }
        store(wide, i * n + first + j, total);
    }
}
