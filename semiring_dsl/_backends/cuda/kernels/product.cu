// c ⊕= a ⊗ b. A block of SIDE x SIDE threads stages DEPTH steps in shared memory,
// and each thread keeps TILE x TILE sums in registers.
extern "C" __global__ void __launch_bounds__(THREADS, 1)
product(LABEL_POINTERS(c_), LABEL_POINTERS(a_), LABEL_POINTERS(b_), Index rows, Index inner, Index columns) {
    const Labels c = LABEL_PLANES(c_), a = LABEL_PLANES(a_), b = LABEL_PLANES(b_);
    constexpr int SPAN = SIDE * TILE;
    __shared__ Label left[DEPTH][SPAN + 1], right[DEPTH][SPAN];  // the spare column spreads the banks
    const int x = threadIdx.x % SIDE, y = threadIdx.x / SIDE;
    const Index across_all = (columns + SPAN - 1) / SPAN;  // the grid's y could hold only 65,535 blocks
    const Index top = blockIdx.x / across_all * SPAN, edge = blockIdx.x % across_all * SPAN;

    Label sums[TILE][TILE];
#pragma unroll
    for (int i = 0; i < TILE; i++)
#pragma unroll
        for (int j = 0; j < TILE; j++) {
            const Index row = top + y + i * SIDE, column = edge + x + j * SIDE;
            sums[i][j] = row < rows && column < columns ? load(c, row * columns + column) : zero();
        }

    for (Index start = 0; start < inner; start += DEPTH) {
        for (int cell = threadIdx.x; cell < DEPTH * SPAN; cell += SIDE * SIDE) {
            const Index row = top + cell / DEPTH, across = start + cell % DEPTH;
            const Index down = start + cell / SPAN, column = edge + cell % SPAN;
            left[cell % DEPTH][cell / DEPTH] = row < rows && across < inner ? load(a, row * inner + across) : zero();
            right[cell / SPAN][cell % SPAN] = down < inner && column < columns ? load(b, down * columns + column) : zero();
        }
        __syncthreads();
#pragma unroll UNROLL
        for (int step = 0; step < DEPTH; step++)
#pragma unroll
            for (int i = 0; i < TILE; i++)
#pragma unroll
                for (int j = 0; j < TILE; j++)
                    sums[i][j] = plus(sums[i][j], times(left[step][y + i * SIDE], right[step][x + j * SIDE]));
        __syncthreads();
    }

#pragma unroll
    for (int i = 0; i < TILE; i++)
#pragma unroll
        for (int j = 0; j < TILE; j++) {
            const Index row = top + y + i * SIDE, column = edge + x + j * SIDE;
            if (row < rows && column < columns) store(c, row * columns + column, sums[i][j]);
        }
}
