// after = base ⊕ before ⊗ A, over the active labels of `before`. Each thread gathers the arcs
// into one node for one source, so any element type works without atomics.
extern "C" __global__ void __launch_bounds__(THREADS, 1)
relax(LABEL_POINTERS(after_), LABEL_POINTERS(base_), LABEL_POINTERS(before_), const Index* starts, const int* tails,
      WEIGHT_POINTERS(weights_), Index rows, Index inner, Index columns, Index tracking, const bool* active,
      bool* next_active, int* parents, int* moving) {
    const Labels after = LABEL_PLANES(after_), base = LABEL_PLANES(base_), before = LABEL_PLANES(before_);
    const Weights weights = WEIGHT_PLANES(weights_);
    const Index cell = Index(blockIdx.x) * THREADS + threadIdx.x;
    if (cell >= rows * columns) return;
    const Index origin = cell / columns * inner, node = cell % columns;
    Label total = load(base, cell);
    int parent = UNREACHED;
#pragma unroll 1
    for (Index arc = starts[node]; arc < starts[node + 1]; arc++) {
        if (tracking && !active[origin + tails[arc]]) continue;
        const Label sum = plus(total, times(load(before, origin + tails[arc]), load(weights, arc)));
        if (changed(total, sum)) parent = tails[arc];
        total = sum;
    }
    store(after, cell, total);
    if (!tracking) return;
    next_active[cell] = parent >= 0;
    if (parent >= 0) {
        parents[cell] = parent;
        *moving = int(node) + 1;  // any writer may win
    }
}
